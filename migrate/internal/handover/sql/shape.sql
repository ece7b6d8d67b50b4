WITH family AS ({{.Family}})
SELECT oid || ' ' || relfilenode FROM pg_class WHERE oid IN (TABLE family)
UNION ALL SELECT concat_ws(' ', oid, tgenabled) FROM pg_trigger WHERE tgrelid IN (TABLE family)
UNION ALL SELECT concat_ws(' ', attname, atttypid, atttypmod) FROM pg_attribute WHERE attrelid = {{.OID}} AND attnum > 0
ORDER BY 1
