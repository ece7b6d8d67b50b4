(SELECT * FROM (SELECT *, row_number() OVER () AS tributary_nth FROM {{.Rows}} unbraked) numbered
 WHERE CASE WHEN tributary_nth % {{.Step}} > 0 THEN true
-- The view pg_locks would be read only once in the statement. One who waits for a snapshot to end holds nobody up.
            WHEN EXISTS (SELECT FROM (SELECT (l).* FROM (SELECT pg_lock_status() AS l WHERE tributary_nth > 0) s) locks
                         WHERE CASE WHEN NOT granted AND locktype <> 'virtualxid'
                                    THEN pg_backend_pid() = ANY (pg_blocking_pids(pid)) END) THEN true
            ELSE pg_sleep({{.Seconds}}) IS NOT NULL END)
