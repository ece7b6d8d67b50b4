-- The first n positions that match one query item. Neither list may hold a value twice.
-- The bounds lo and hi are exclusive, here and in every function that has them.
--
-- An item with several terms (its tags, and its types as one) is searched in steps. Each step takes
-- a block from every term, and tests only the block that reaches furthest. So the cost follows the
-- rarest term, with no statistics.
--
-- A link matches only an item with tags, so that other queries find its event once. It counts as of that event's type.
CREATE OR REPLACE FUNCTION matches(
    any_type text[], all_tags text[], lo bigint, hi bigint, n integer, backwards boolean)
RETURNS bigint[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    link      constant text := '$tributary-link';
    tag_count integer := cardinality(all_tags);
    terms     integer := tag_count + (cardinality(any_type) > 0)::integer;
    step      integer := least(n, 32);
    hits      bigint[] := '{}';
    block     bigint[];
    rarest    bigint[];
BEGIN
    IF terms = 0 AND backwards THEN
        RETURN ARRAY(SELECT position FROM events WHERE position > lo AND position < hi AND type <> link
                     ORDER BY position DESC LIMIT n);
    ELSIF terms = 0 THEN
        RETURN ARRAY(SELECT position FROM events WHERE position > lo AND position < hi AND type <> link
                     ORDER BY position LIMIT n);
    ELSIF terms = 1 THEN
        step := n;
    END IF;

    LOOP
        FOR term IN 1..terms LOOP
            IF term <= tag_count THEN
                block := ARRAY(SELECT * FROM tagged(all_tags[term], lo, hi, step, backwards));
            ELSE
                block := ARRAY(SELECT * FROM typed(
                    CASE WHEN tag_count > 0 THEN array_append(array_remove(any_type, link), link) ELSE any_type END,
                    lo, hi, step, backwards));
            END IF;
            IF term = 1 OR cardinality(block) < step OR (block[step] < rarest[step]) = backwards THEN
                rarest := block;
            END IF;
            EXIT WHEN cardinality(block) < step;
        END LOOP;
        IF terms = 1 OR rarest = '{}' THEN
            RETURN hits || rarest;
        END IF;

        hits := hits || ARRAY(
            SELECT candidate FROM unnest(rarest) WITH ORDINALITY c(candidate, place)
            WHERE tag_count = (
                SELECT count(*) FROM tags
                WHERE tag = ANY (all_tags) AND position = candidate AND (terms = tag_count
                    OR CASE WHEN type = link THEN linked_type(candidate) ELSE type END = ANY (any_type)))
            ORDER BY place LIMIT n - cardinality(hits));
        IF cardinality(hits) = n OR cardinality(rarest) < step THEN
            RETURN hits;
        ELSIF backwards THEN
            hi := rarest[step];
        ELSE
            lo := rarest[step];
        END IF;
        step := least(step * 4, 2048);
    END LOOP;
END
$$;
