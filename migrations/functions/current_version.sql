-- The version of a stream's last event; one below the first version for an empty stream.
CREATE OR REPLACE FUNCTION current_version(stream text) RETURNS bigint
LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET jit = off
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off
AS $$
BEGIN
    RETURN coalesce((SELECT version FROM tags WHERE tag = stream ORDER BY position DESC LIMIT 1),
                    (SELECT first_version - 1 FROM store));
END
$$;
