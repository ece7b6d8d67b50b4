-- The position of the last event, or 0.
CREATE OR REPLACE FUNCTION head() RETURNS bigint
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET jit = off
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off
AS $$
BEGIN
    RETURN coalesce((SELECT position FROM events ORDER BY position DESC LIMIT 1), 0);
END
$$;
