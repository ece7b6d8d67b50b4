-- Each table's mapping, unless the table is gone.
SELECT n, format('%I.%I', table_schema, table_name), mapping
FROM {{.Log}}.bridged_tables
WHERE to_regclass(format('%I.%I', table_schema, table_name)) IS NOT NULL ORDER BY n
