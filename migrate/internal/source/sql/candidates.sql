-- The readable tables that are worth a closer look, apart from a log's own. $1 matches names like an event store's.
SELECT format('%I.%I', nspname, relname)
FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
WHERE relkind IN ('r', 'p') AND NOT relispartition AND nspname !~ '^(pg_|information_schema$)'
  AND has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')
  AND (SELECT count(*) FROM pg_class WHERE relnamespace = n.oid AND relname IN ('gate', 'tags', 'store')) < 3
  AND (relname ~* $1
       OR EXISTS (SELECT FROM pg_index WHERE indrelid = c.oid AND indisunique AND indnkeyatts > 1)
       OR EXISTS (SELECT FROM pg_attribute WHERE attrelid = c.oid AND attname ~* '^event'))
ORDER BY nspname, relname
