-- Takes the gate in somebody else's transaction, and fails with 40001 unless its snapshot has every append.
CREATE OR REPLACE FUNCTION require_fresh() RETURNS void
LANGUAGE plpgsql
SET search_path FROM CURRENT SET jit = off SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off
AS $$
DECLARE
    seen bigint;
BEGIN
    LOCK TABLE gate IN EXCLUSIVE MODE;
    IF current_setting('transaction_isolation') LIKE 'read %' THEN
        RETURN;
    ELSIF has_citus() THEN
        PERFORM require_citus_support();
    END IF;
    seen := (log_state('{}')).head;
    -- A row that this transaction has appended hides what came before it, so append_row leaves word.
    IF true_head(seen) > seen OR current_setting('tributary.stale_' || 'gate'::regclass::oid, true) = 'on' THEN
        RAISE serialization_failure USING MESSAGE = 'events have been appended since this transaction''s snapshot';
    END IF;
END
$$;
