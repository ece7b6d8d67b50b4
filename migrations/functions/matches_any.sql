-- The first n positions that match any of several items, with arguments as for read_page.
--
-- The items are searched side by side, in rounds of growing steps, and those that lag furthest go first. A full page
-- bounds them all. So no item is searched far beyond the page, wherever it stands in the query.
-- Positions are negated for a backward search, which then reads as a forward one.
CREATE OR REPLACE FUNCTION matches_any(
    item_types text[], item_tags text[], lo bigint, hi bigint, n integer, backwards boolean)
RETURNS bigint[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    way   integer := CASE WHEN backwards THEN -1 ELSE 1 END;
    bound bigint := CASE WHEN backwards THEN -greatest(lo, 0) ELSE hi END;
    step  integer := least(2::bigint * n / cardinality(item_tags) + 1, 32);
    width integer := least(n, 10000);
    page  bigint[] := '{}';
    -- Each item that may match more, with the position that it has reached. It begins just before its first tag.
    open  condition_item[] := ARRAY(
        SELECT (types::text[], tags, after)::condition_item
        FROM (SELECT types, tags::text[], CASE
                  WHEN tags = '{}' THEN CASE WHEN backwards THEN -greatest(hi, 0) ELSE lo END
                  WHEN backwards THEN (
                      SELECT -position - 1 FROM tags t WHERE tag = (item.tags::text[])[1]
                         AND position > lo AND position < hi ORDER BY position DESC LIMIT 1)
                  ELSE (
                      SELECT position - 1 FROM tags t WHERE tag = (item.tags::text[])[1]
                         AND position > lo AND position < hi ORDER BY position LIMIT 1) END AS after
              FROM unnest(item_types, item_tags) item(types, tags) OFFSET 0) probed
        WHERE after IS NOT NULL);
BEGIN
    WHILE open <> '{}' LOOP
        WITH stepped AS MATERIALIZED (
            SELECT types, tags, after, CASE
                       WHEN row_number() OVER (ORDER BY after) > width THEN NULL
                       WHEN backwards THEN match_step(types, tags, -bound, -after, step, true)
                       ELSE match_step(types, tags, after, bound, step, false) END AS took
            FROM unnest(open) WHERE after < bound)
        SELECT ARRAY(SELECT unnest(page) AS p UNION SELECT way * unnest((took).hits) FROM stepped ORDER BY p LIMIT n),
               ARRAY(SELECT (types, tags, coalesce(way * (took).reached, after))::condition_item FROM stepped
                     WHERE (took).hits IS NULL OR (took).reached IS NOT NULL)
        INTO page, open;
        bound := coalesce(page[n], bound);
        step := least(step * 4, 8192);
        width := least(width * 4, 10000);
    END LOOP;
    RETURN CASE WHEN backwards THEN ARRAY(SELECT -unnest(page)) ELSE page END;
END
$$;
