-- read_page, as the library of schema 7 calls it. This can go once oldest_library is past 7.
CREATE OR REPLACE FUNCTION read(
    item_types text[], item_tags text[], lo bigint, hi bigint, from_version bigint,
    n integer, cap bigint, backwards boolean, want_head boolean)
RETURNS SETOF whole_events
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    IF behind() THEN
        PERFORM refuse_old_library();
    END IF;
    RETURN QUERY
    SELECT position, id, type, tags, versions, occurred_at, recorded_at, data, metadata, extra, size
    FROM read_page(item_types, item_tags, lo, hi, from_version, n, cap, backwards, want_head, false);
END
$$;
