-- Absorbs a bridged table's backlog for read_events. Unlike Go, that has no other connection to do it on.
-- Where the transaction cannot, the read shows what others have absorbed. Its head is sound all the same, since the
-- backlog will stand after it. The SET clause is as in append_within.
CREATE OR REPLACE FUNCTION absorb_for_read(patience text) RETURNS void
LANGUAGE plpgsql SET lock_timeout = 0 AS $$
DECLARE
    fault text := (bridge_state()).fault;
    cause text := 'is read-only';
BEGIN
    IF fault IS NOT NULL THEN
        PERFORM bridge_broken(fault);
    END IF;
    IF NOT current_setting('transaction_read_only')::boolean THEN
        patience := set_config('lock_timeout', patience, true);
        -- A transaction must see its own rows, or fail.
        IF absorb_within(false) THEN
            RETURN;
        END IF;
        BEGIN
            PERFORM absorb_within(true);
            RETURN;
        EXCEPTION WHEN serialization_failure THEN
            cause := 'has a snapshot that is older than the log';
        END;
    END IF;
    RAISE WARNING USING ERRCODE = '01TR0',
        MESSAGE = format('this read lacks the bridged table''s latest rows, because the transaction %s', cause),
        HINT = 'Read at READ COMMITTED, in a transaction that may write; or first commit SELECT absorb().';
EXCEPTION WHEN lock_not_available THEN
    PERFORM gate_timed_out(patience);
END
$$;
