SELECT n, format('%I.%I', table_schema, table_name), mapping, followed FROM {{.Log}}.bridged_tables ORDER BY n
