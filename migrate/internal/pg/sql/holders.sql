-- The other transactions that hold locks which meet a condition on pg_locks.
SELECT DISTINCT virtualtransaction,
       coalesce('backend pid ' || l.pid || coalesce(' of ' || usename, '')
                || coalesce(', ' || nullif(application_name, ''), ''), 'a prepared transaction')
FROM pg_locks l LEFT JOIN pg_stat_activity a ON a.pid = l.pid
WHERE granted AND l.pid IS DISTINCT FROM pg_backend_pid()
  AND database = (SELECT oid FROM pg_database WHERE datname = current_database()) AND {{.Locks}}
ORDER BY 2
