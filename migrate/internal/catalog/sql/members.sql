WITH family AS ({{.Family}})
SELECT format('%s.%I', relnamespace::regnamespace, relname),
       relispartition AND EXISTS (SELECT FROM pg_inherits WHERE inhrelid = c.oid AND inhparent IN (TABLE family))
FROM pg_class c WHERE oid IN (TABLE family) AND relkind IN ('r', 'p') ORDER BY oid
