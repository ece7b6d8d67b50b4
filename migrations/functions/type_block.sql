-- The first n positions that have any of several types, from the lower end or the upper.
-- With a plain "type =", the planner may walk the primary key instead.
--
-- To take n of each of many types would be to read many times n. So it takes more in each round, and a full block
-- bounds the next.
CREATE OR REPLACE FUNCTION type_block(wanted text[], lo bigint, hi bigint, n integer, backwards boolean)
RETURNS bigint[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    take  bigint := least(4::bigint * n / cardinality(wanted) + 1, n);
    block bigint[];
BEGIN
    LOOP
        IF backwards THEN
            block := ARRAY(
                SELECT position FROM unnest(wanted) one, LATERAL (
                    SELECT position FROM events WHERE type = ANY (ARRAY[one]) AND position > lo AND position < hi
                    ORDER BY type DESC, position DESC LIMIT take) each_type
                ORDER BY position DESC LIMIT n);
            lo := coalesce(block[n] - 1, lo);
        ELSE
            block := ARRAY(
                SELECT position FROM unnest(wanted) one, LATERAL (
                    SELECT position FROM events WHERE type = ANY (ARRAY[one]) AND position > lo AND position < hi
                    ORDER BY type, position LIMIT take) each_type
                ORDER BY position LIMIT n);
            hi := coalesce(block[n] + 1, hi);
        END IF;
        IF take = n OR cardinality(block) < take THEN
            RETURN block;
        END IF;
        take := least(take * 8, n);
    END LOOP;
END
$$;
