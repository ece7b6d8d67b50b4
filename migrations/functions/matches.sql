-- The first n positions that match one query item.
CREATE OR REPLACE FUNCTION matches(
    any_type text[], all_tags text[], lo bigint, hi bigint, n integer, backwards boolean)
RETURNS bigint[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    -- With one term, all that a step takes are matches.
    step integer := CASE WHEN cardinality(all_tags) + sign(cardinality(any_type)) > 1 THEN least(n, 32) ELSE n END;
    hits bigint[] := '{}';
    took search_step;
BEGIN
    LOOP
        took := match_step(any_type, all_tags, lo, hi, step, backwards);
        hits := hits || took.hits;
        IF cardinality(hits) >= n OR took.reached IS NULL THEN
            RETURN hits[:n];
        ELSIF backwards THEN
            hi := took.reached;
        ELSE
            lo := took.reached;
        END IF;
        step := least(step * 4, 2048);
    END LOOP;
END
$$;
