-- The guard that a rollback leaves on the table for a while: see migrate/internal/handover/guard.go. A snapshot in
-- which a view still has the table's name lacks the returned rows. It claims IMMUTABLE so that the planner calls it.
CREATE OR REPLACE FUNCTION require_recent_snapshot() RETURNS boolean
LANGUAGE plpgsql IMMUTABLE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    -- At the lower levels, a statement that has waited for the rollback runs under a newer snapshot than it plans.
    IF current_setting('transaction_isolation') IN ('repeatable read', 'serializable') THEN
        IF EXISTS (SELECT FROM backfill WHERE kept_name IS NOT NULL) THEN
            RAISE serialization_failure USING HINT = 'Retry the transaction.',
                MESSAGE = 'the events have moved back to their table since this transaction''s snapshot';
        END IF;
    END IF;
    RETURN true;
END
$$;
GRANT EXECUTE ON FUNCTION require_recent_snapshot TO PUBLIC;
