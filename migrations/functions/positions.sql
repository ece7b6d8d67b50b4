-- The first n positions that match a query, with arguments as for read_page.
CREATE OR REPLACE FUNCTION positions(
    item_types text[], item_tags text[], lo bigint, hi bigint, from_version bigint, n integer, backwards boolean)
RETURNS bigint[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    stream text := (item_tags[1]::text[])[1];
BEGIN
    IF from_version IS NULL THEN
        PERFORM require_tagged(item_tags);
    ELSIF backwards THEN
        hi := least(hi, coalesce(
            (SELECT position + 1 FROM tags WHERE tag = stream AND version <= from_version
             ORDER BY version DESC LIMIT 1), lo));
    ELSE
        lo := greatest(lo, before_version(stream, from_version));
    END IF;

    IF cardinality(item_tags) > 1 THEN
        RETURN matches_any(item_types, item_tags, lo, hi, n, backwards);
    END IF;
    RETURN matches(item_types[1]::text[], item_tags[1]::text[], lo, hi, n, backwards);
END
$$;
