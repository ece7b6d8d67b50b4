SELECT nspname::text FROM pg_namespace n JOIN pg_class c ON relnamespace = n.oid
WHERE nspname <> {{literal (print .Log.Name)}} AND relkind = 'r'
  AND relname IN ('tributary_version', 'backfill', 'returned')
  AND has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')
GROUP BY 1 HAVING count(*) = 3 ORDER BY 1
