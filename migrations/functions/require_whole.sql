-- Fails while a dump is being restored, when some tables may be loaded and others empty. A restore fills the view
-- restored last of all, even with several jobs, and drops the key of events before any table. A snapshot that is older
-- than the restore does not see that key either, and would find the log empty.
--
-- It claims IMMUTABLE so that the planner calls it, and a cached plan costs nothing. Naming the table of events makes
-- that plan depend on it, so the check runs again when a restore begins.
CREATE OR REPLACE FUNCTION require_whole(events regclass) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE SET search_path FROM CURRENT AS $$
BEGIN
    -- Citus sends this call to the log's worker, which has no materialized views.
    IF has_citus() THEN
        IF EXISTS (SELECT FROM pg_dist_partition, pg_dist_local_group WHERE logicalrelid = events AND groupid <> 0) THEN
            RETURN true;
        END IF;
    END IF;
    IF NOT EXISTS (SELECT FROM pg_index WHERE indrelid = events AND indisprimary)
        OR to_regclass('restored') IS NULL
        -- A snapshot from before the upgrade that made the view does not see it, and need not.
        OR EXISTS (SELECT FROM pg_class WHERE oid = to_regclass('restored') AND NOT relispopulated)
    THEN
        RAISE SQLSTATE 'TR010' USING MESSAGE = format('the log in schema "%s" is not whole', current_schema),
            HINT = 'Wait until the restore has ended, and begin a new transaction.';
    END IF;
    RETURN true;
END
$$;
