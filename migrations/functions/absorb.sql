-- Takes one batch of a bridged table's committed rows into the log, and reports whether more may be waiting.
-- Readers call it too, so it has its owner's rights; it can do nothing but what the next append would.
--
-- migrate/internal/bridge generates the functions that know the table: bridge_note, the trigger that fills the
-- queue; bridge_rows, which maps the rows with some keys; bridge_earlier, bridge_enqueue and bridge_insert.
CREATE OR REPLACE FUNCTION absorb() RETURNS boolean
LANGUAGE plpgsql SECURITY DEFINER
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET jit = off
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off
AS $$
DECLARE
    state   record;
    batch   record;
    earlier jsonb[];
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
    ELSIF state.family <> state.known_family THEN
        -- A table can be attached with rows in it, and gets a new trigger then. A restore renews the root's too.
        PERFORM bridge_enqueue(name::regclass) FROM jsonb_each(state.family - '') child(name, note)
        WHERE NOT state.known_family ? name
           OR state.known_family -> name <> note AND state.known_family -> '' = state.family -> '';
        UPDATE backfill SET bridge_family = state.family;
    END IF;

    batch := dequeue(2000);
    IF batch.keys IS NULL THEN
        RETURN false;
    ELSIF array_position(batch.keys, NULL) IS NOT NULL THEN
        PERFORM bridge_broken('rows have been written that could not be noted');
    END IF;
    PERFORM prepare_commit();
    BEGIN
        IF batch.cut THEN
            -- The cut may have parted a stream's rows, and a bulk load need not write them in order.
            earlier := bridge_earlier(batch.keys);
            batch.keys := earlier || batch.keys;
            batch.changes := array_fill('I'::text, ARRAY[cardinality(earlier)]) || batch.changes;
        END IF;
        PERFORM note_strays(batch.keys, batch.changes, absorb_readable(batch.keys));
    EXCEPTION WHEN syntax_error_or_access_rule_violation OR feature_not_supported OR invalid_schema_name THEN
        PERFORM bridge_broken(SQLERRM);
    END;
    RETURN batch.cut;
END
$$;
GRANT EXECUTE ON FUNCTION absorb TO PUBLIC;
