-- Where the log ends, for those who follow it. No position above taken has been given out: after a migration
-- that can be more than the head. The ids and times are of the last event, and of the one at the position mark.
-- They tell this history from another that has used the same positions, as after a restore.
-- tagging is set while a tag rule is unfinished.
CREATE OR REPLACE FUNCTION log_end(
    mark bigint, OUT open boolean, OUT head bigint, OUT taken bigint, OUT bridged boolean, OUT behind boolean,
    OUT head_id uuid, OUT head_time timestamptz, OUT mark_id uuid, OUT mark_time timestamptz, OUT tagging boolean)
LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET jit = off
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off
AS $$
BEGIN
    IF has_citus() THEN
        PERFORM require_citus_support();
    END IF;
    SELECT writable, coalesce(last.position, 0), greatest(position_floor, last.position), store.bridged,
           last.id, last.recorded_at, marked.id, marked.recorded_at, has_rules
    INTO open, head, taken, bridged, head_id, head_time, mark_id, mark_time, tagging
    FROM store
    LEFT JOIN (SELECT position, id, recorded_at FROM entries ORDER BY position DESC LIMIT 1) last ON true
    LEFT JOIN entries marked ON marked.position = mark
    WHERE require_whole('events');
    behind := behind();
    tagging := tagging AND is_tagging();
END
$$;
