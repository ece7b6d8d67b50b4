-- A cutover asks this under its lock, so it must not read every column of the database.
WITH columns AS NOT MATERIALIZED (
    SELECT attrelid, attnum, atttypid, lower(regexp_replace(attname, '[^[:alnum:]]', '', 'g')) AS name
    FROM pg_attribute WHERE attnum > 0 AND NOT attisdropped)
SELECT DISTINCT c.oid::regclass::text
FROM pg_class c JOIN pg_index ON indrelid = c.oid AND indisunique
WHERE relnamespace = (SELECT relnamespace FROM pg_class WHERE oid = {{.OID}})
  AND c.oid NOT IN ({{.Family}}) AND NOT relispartition AND relname !~* 'snapshot'
  AND EXISTS (SELECT FROM columns WHERE attrelid = c.oid AND attnum = ANY (indkey)
              AND (name = ANY ({{array .StreamNames}}) OR name IN ('id', 'name') AND relname ~* 'stream|aggregate'))
  AND EXISTS (SELECT FROM columns WHERE attrelid = c.oid AND attnum <> ALL (indkey)
              AND atttypid IN ('int4'::regtype, 'int8'::regtype)
              AND regexp_replace(name, '^(current|last|latest|head|max)', '') = ANY ({{array .VersionNames}}))
  AND NOT EXISTS (SELECT FROM columns WHERE attrelid = c.oid AND name IN ('data', 'state', 'payload', 'eventtype'))
ORDER BY 1
