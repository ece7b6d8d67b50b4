-- The free sequences beside the table, but for those that are known never to have been used.
SELECT format('%s.%I', relnamespace::regnamespace, relname) FROM ({{template "free_sequences"}} OFFSET 0) free
WHERE relnamespace = (SELECT relnamespace FROM pg_class WHERE oid = {{.OID}})
  AND CASE WHEN has_sequence_privilege(oid, 'SELECT, USAGE') THEN pg_sequence_last_value(oid) IS NOT NULL ELSE true END
ORDER BY 1 LIMIT 5
