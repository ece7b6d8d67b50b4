-- Gives the events after a position, which Go has just appended, the tags that rules find in their unmapped columns.
-- On a bridge it first writes their rows, which alone tell what those hold. It returns the log's head.
-- It has its owner's rights, and adds only what a rule gives and an event lacks, so nobody else has a use for it.
CREATE OR REPLACE FUNCTION tag_columns(after bigint) RETURNS bigint
LANGUAGE plpgsql SECURITY DEFINER
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET jit = off
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off
AS $$
DECLARE
    rules record;
BEGIN
    LOCK TABLE gate IN EXCLUSIVE MODE;
    PERFORM write_rows(after) FROM store WHERE bridged;
    SELECT array_agg(type) AS types, array_agg(key) AS keys, array_agg(path) AS paths INTO rules
    FROM tag_rules WHERE strpos(path::text, '$"extra"') > 0;

    WITH indexed AS (
        INSERT INTO tags (tag, position, type)
        SELECT unnest(rule_tags(rules.types, rules.keys, rules.paths, type, tags, data, metadata, columns_of(e))),
               position, type
        FROM events e WHERE position > after AND append_size IS NOT NULL AND versions <> '{}'
        ON CONFLICT DO NOTHING RETURNING position, tag)
    INSERT INTO late_tags (position, tag) TABLE indexed;
    RETURN head();
END
$$;
GRANT EXECUTE ON FUNCTION tag_columns TO PUBLIC;
