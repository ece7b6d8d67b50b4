WITH family AS ({{.Family}})
SELECT format('the storage of %s.%I', relnamespace::regnamespace, relname), oid || ' ' || relfilenode
FROM pg_class WHERE oid IN (TABLE family)
UNION ALL
-- xmin shows a trigger that was disabled and enabled again.
SELECT format('trigger %I on %s', tgname, tgrelid::regclass), concat_ws(' ', oid, xmin)
FROM pg_trigger WHERE tgrelid IN (TABLE family)
UNION ALL
SELECT 'type ' || name, parts::text FROM ({{template "types" .}}) types
