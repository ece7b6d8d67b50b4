-- Among the sessions that write to some relations: the age of the oldest statement that has run for $1 microseconds,
-- what it waits for, and whether there is one that this role may not see. A commit has its locks until it is flushed.
WITH sessions AS (
    SELECT pid, state, clock_timestamp() - query_start AS age, wait_event_type || ': ' || wait_event AS waiting
    FROM pg_stat_activity
    WHERE datname = current_database() AND pid NOT IN (pg_backend_pid(), {{.Own}})
      AND (state IS NULL AND usename IS NOT NULL
           OR state = 'active' AND query_start < clock_timestamp() - $1::bigint * interval '1 microsecond')
), writers AS (
-- The CASE spares the server a list of its locks while no session is of interest.
    SELECT * FROM sessions WHERE CASE WHEN pid > 0 THEN pid IN (
        SELECT pid FROM pg_locks
        WHERE mode IN ('RowExclusiveLock', 'ExclusiveLock')
          AND (relation::bigint = ANY ($2::bigint[])
               OR relation IN (SELECT to_regclass(unnest({{array .Names}}))))) END
)
SELECT coalesce((extract(epoch FROM max(age)) * 1e6)::bigint, 0),
       coalesce((array_agg(waiting ORDER BY age DESC NULLS LAST))[1], ''), count(*) > count(state)
FROM writers
