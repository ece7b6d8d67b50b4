-- A bridged log's events from Go, after a position, that write_rows has not dealt with.
CREATE OR REPLACE FUNCTION unwritten(after bigint) RETURNS SETOF events
LANGUAGE plpgsql STABLE SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off AS $$
BEGIN
    RETURN QUERY
    SELECT * FROM events e
    WHERE position > after AND append_size IS NOT NULL AND (SELECT bridged FROM store)
      AND (SELECT true FROM returned WHERE position = e.position) IS NULL
    ORDER BY position;
END
$$;
