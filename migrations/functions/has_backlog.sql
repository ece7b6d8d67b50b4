-- The costly part of behind. It has its owner's rights, because readers' grants may be older than the queue.
CREATE OR REPLACE FUNCTION has_backlog() RETURNS boolean
LANGUAGE plpgsql STABLE SECURITY DEFINER
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET jit = off
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off
AS $$
DECLARE
    start timestamptz := queue_start();
    state record := bridge_state();
BEGIN
    RETURN state.bridged AND (
        state.fault IS NOT NULL OR state.regrouped
        OR (SELECT true FROM queue WHERE noted_at >= start ORDER BY noted_at LIMIT 1) IS TRUE);
END
$$;
GRANT EXECUTE ON FUNCTION has_backlog TO PUBLIC;
