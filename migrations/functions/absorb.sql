-- Takes one batch of a bridged table's committed rows into the log, and reports whether more may be waiting.
-- Readers call it too, so it has its owner's rights; it can do nothing but what the next append would.
--
-- migrate/internal/bridge generates the functions that know table N: bridge_note_N, the trigger that fills the queue;
-- bridge_rows_N, which maps the rows with some keys; bridge_earlier_N, bridge_enqueue_N and bridge_insert_N.
-- bridge_rows is the union of all tables' rows.
CREATE OR REPLACE FUNCTION absorb() RETURNS boolean
LANGUAGE plpgsql SECURITY DEFINER
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET jit = off
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off
AS $$
DECLARE
    state record;
    batch record;
BEGIN
    IF current_setting('transaction_read_only')::boolean THEN
        RETURN false;
    END IF;
    LOCK TABLE gate IN EXCLUSIVE MODE;
    state := bridge_state();
    IF NOT state.bridged THEN
        RETURN false;
    ELSIF state.fault IS NOT NULL THEN
        PERFORM bridge_broken(state.fault);
    ELSIF state.regrouped THEN
        PERFORM enqueue_attached();
    END IF;

    batch := dequeue(2000);
    IF batch.keys IS NOT NULL THEN
        PERFORM absorb_batch(batch.keys, batch.changes, batch.cut);
    END IF;
    RETURN batch.cut;
END
$$;
GRANT EXECUTE ON FUNCTION absorb TO PUBLIC;
