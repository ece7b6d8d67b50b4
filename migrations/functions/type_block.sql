-- The first n positions that have any of several types, from the lower end or the upper.
-- With a plain "type =", the planner may walk the primary key instead.
CREATE OR REPLACE FUNCTION type_block(wanted text[], lo bigint, hi bigint, n integer, backwards boolean)
RETURNS bigint[] LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF backwards THEN
        RETURN ARRAY(
            SELECT position FROM unnest(wanted) one, LATERAL (
                SELECT position FROM events WHERE type = ANY (ARRAY[one]) AND position > lo AND position < hi
                ORDER BY type DESC, position DESC LIMIT n) each_type
            ORDER BY position DESC LIMIT n);
    END IF;
    RETURN ARRAY(
        SELECT position FROM unnest(wanted) one, LATERAL (
            SELECT position FROM events WHERE type = ANY (ARRAY[one]) AND position > lo AND position < hi
            ORDER BY type, position LIMIT n) each_type
        ORDER BY position LIMIT n);
END
$$;
