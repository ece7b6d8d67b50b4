-- Absorbs the first rows of history, for the backfill command. There are none before since. It gives their number,
-- and the time from which to go on. It has its owner's rights, so that the mapping sees what it will for absorb.
CREATE OR REPLACE FUNCTION absorb_history(since timestamptz, most integer, OUT taken integer, OUT up_to timestamptz)
LANGUAGE plpgsql SECURITY DEFINER
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET jit = off
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off
AS $$
DECLARE
    batch record;
BEGIN
    LOCK TABLE gate IN EXCLUSIVE MODE;
    WITH gone AS (
        DELETE FROM history WHERE ctid = ANY (ARRAY(
            SELECT ctid FROM history WHERE at >= since ORDER BY at, place LIMIT most))
        RETURNING *
    ), each_key AS (
        SELECT key, string_agg(changes, '') AS made, min(turn) AS turn, count(*) AS entries, max(at) AS at
        FROM (SELECT *, row_number() OVER (ORDER BY at, place) AS turn FROM gone) g GROUP BY key)
    SELECT array_agg(key ORDER BY turn) AS keys, array_agg(made ORDER BY turn) AS changes, sum(entries) AS entries,
           max(at) AS at
    INTO batch FROM each_key;
    taken := coalesce(batch.entries, 0);
    up_to := coalesce(batch.at, since);
    IF taken > 0 THEN
        PERFORM absorb_batch(batch.keys, batch.changes, taken = most);
        UPDATE backfill SET checkpoint = head() WHERE switch IS NULL;
    END IF;
END
$$;
REVOKE ALL ON FUNCTION absorb_history FROM PUBLIC;
