-- One step of the search for a query item, whose work is bounded by step. It gives the matches that it found, and the
-- position that it has reached, or NULL if there can be no more. Neither list may hold a value twice.
-- The bounds lo and hi are exclusive, here and in every function that has them.
--
-- Of an item with several terms (its tags, and its types as one), it takes a block from every term, and tests only
-- the block that reaches furthest. So the cost follows the rarest term, with no statistics.
--
-- A link matches only an item with tags, so that other queries find its event once. It counts as of that event's type.
CREATE OR REPLACE FUNCTION match_step(
    any_type text[], all_tags text[], lo bigint, hi bigint, step integer, backwards boolean)
RETURNS search_step LANGUAGE plpgsql STABLE AS $$
DECLARE
    link      constant text := '$tributary-link';
    tag_count integer := cardinality(all_tags);
    terms     integer := tag_count + (cardinality(any_type) > 0)::integer;
    block     bigint[];
    hits      bigint[];
    reached   bigint;
BEGIN
    IF terms = 0 AND backwards THEN
        hits := ARRAY(SELECT position FROM events WHERE position > lo AND position < hi AND type <> link
                      ORDER BY position DESC LIMIT step);
    ELSIF terms = 0 THEN
        hits := ARRAY(SELECT position FROM events WHERE position > lo AND position < hi AND type <> link
                      ORDER BY position LIMIT step);
    END IF;
    FOR term IN 1..terms LOOP
        IF term <= tag_count THEN
            block := tag_block(all_tags[term], lo, hi, step, backwards);
        ELSE
            block := type_block(
                CASE WHEN tag_count > 0 THEN array_append(array_remove(any_type, link), link) ELSE any_type END,
                lo, hi, step, backwards);
        END IF;
        IF term = 1 OR cardinality(block) < step OR (block[step] < hits[step]) = backwards THEN
            hits := block;
        END IF;
        EXIT WHEN cardinality(block) < step;
    END LOOP;

    reached := hits[step];
    IF terms > 1 AND hits <> '{}' THEN
        hits := ARRAY(
            SELECT candidate FROM unnest(hits) WITH ORDINALITY c(candidate, place)
            WHERE tag_count = (
                SELECT count(*) FROM tags
                WHERE tag = ANY (all_tags) AND position = candidate AND (terms = tag_count
                    OR CASE WHEN type = link THEN linked_type(candidate) ELSE type END = ANY (any_type)))
            ORDER BY place);
    END IF;
    RETURN (hits, reached);
END
$$;
