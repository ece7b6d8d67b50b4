-- The version of a stream's last event at or below a position; one below the first version if it has none.
CREATE OR REPLACE FUNCTION stream_version(
    stream text, up_to bigint, OUT version bigint, OUT head bigint, OUT behind boolean)
LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET jit = off
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off
AS $$
BEGIN
    IF has_citus() THEN
        PERFORM require_citus_support();
    END IF;
    SELECT coalesce((SELECT t.version FROM tags t WHERE tag = stream AND position <= up_to
                     ORDER BY position DESC LIMIT 1), (SELECT first_version - 1 FROM store)),
           coalesce((SELECT position FROM events ORDER BY position DESC LIMIT 1), 0)
    INTO version, head WHERE require_whole('events');
    behind := behind();
END
$$;
