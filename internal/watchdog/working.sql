-- Whether the server is at work for a connection, or has been lately. The arguments are the process ids that this
-- connection and that one were told, and in seconds how long that one has been in use, and may be left waiting.
--
-- Behind a pooler the ids are not the server's, so any transaction of the right age counts.
-- A standby that does not know the connection gives NULL: it may be to another standby.
SELECT coalesce(
    pg_catalog.bool_or(wait_event_type IS DISTINCT FROM 'Client'
                       OR state_change > pg_catalog.now() - pg_catalog.make_interval(secs => $4::float8)),
    CASE WHEN NOT pg_catalog.pg_is_in_recovery() THEN false END)
FROM pg_catalog.pg_stat_activity
WHERE pid <> pg_catalog.pg_backend_pid() AND datname = pg_catalog.current_database() AND usename = session_user
  AND CASE WHEN pg_catalog.pg_backend_pid()::float8 = $1::float8 THEN pid::float8 = $2::float8
           ELSE pg_catalog.date_part('epoch', pg_catalog.now() - xact_start)
                BETWEEN $4::float8 / 2 AND $3::float8 + 1 END
