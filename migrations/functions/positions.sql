-- The first n positions that match a query, with arguments as for read.
CREATE OR REPLACE FUNCTION positions(
    item_types text[], item_tags text[], lo bigint, hi bigint, from_version bigint, n integer, backwards boolean)
RETURNS bigint[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    stream     text := (item_tags[1]::text[])[1];
    unfinished text;
    page       bigint[];
BEGIN
    IF from_version IS NULL THEN
        unfinished := unfinished_key(item_tags);
        IF unfinished IS NOT NULL THEN
            RAISE SQLSTATE 'TR001' USING MESSAGE = 'history is still being tagged', DETAIL = unfinished;
        END IF;
    ELSIF backwards THEN
        hi := least(hi, coalesce(
            (SELECT position + 1 FROM tags WHERE tag = stream AND version <= from_version
             ORDER BY version DESC LIMIT 1), lo));
    ELSE
        lo := greatest(lo, coalesce(
            (SELECT position - 1 FROM tags WHERE tag = stream AND version >= from_version
             ORDER BY version LIMIT 1), hi));
    END IF;

    page := matches(item_types[1]::text[], item_tags[1]::text[], lo, hi, n, backwards);
    FOR i IN 2..cardinality(item_tags) LOOP
        -- A full page bounds the search for the remaining items.
        IF cardinality(page) = n AND backwards THEN
            lo := page[n];
        ELSIF cardinality(page) = n THEN
            hi := page[n];
        END IF;
        page := ARRAY(
            SELECT p FROM unnest(page || matches(item_types[i]::text[], item_tags[i]::text[], lo, hi, n, backwards)) p
            GROUP BY p ORDER BY CASE WHEN backwards THEN -p ELSE p END LIMIT n);
    END LOOP;
    RETURN page;
END
$$;
