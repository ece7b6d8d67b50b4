-- Those whose snapshots may be older than the stored state, as the fields of pg.Holder. A standby shows only with
-- hot_standby_feedback. Autovacuum has no role.
WITH state AS (SELECT age(xmin) AS since FROM {{.}}.backfill)
SELECT coalesce(virtualxid, ''), 'backend pid ' || a.pid || ' of ' || usename
FROM pg_stat_activity a LEFT JOIN pg_locks l ON l.pid = a.pid AND virtualxid = virtualtransaction
WHERE a.pid <> pg_backend_pid() AND usename IS NOT NULL AND coalesce(datname = current_database(), true)
  AND age(backend_xmin) >= (TABLE state)
UNION ALL
SELECT '', 'the standby of slot ' || slot_name FROM pg_replication_slots WHERE active AND age(xmin) >= (TABLE state)
ORDER BY 2
