-- Only a call of schema 7 that is under way during the upgrade uses this. It can go once oldest_library is past 7.
-- The first n positions that have any of several types, from the lower end or the upper.
-- With a plain "type =", the planner may walk the primary key instead.
CREATE OR REPLACE FUNCTION typed(wanted text[], lo bigint, hi bigint, n integer, backwards boolean)
RETURNS SETOF bigint LANGUAGE sql STABLE AS $$
    SELECT position
    FROM unnest(wanted) one, LATERAL (
        (SELECT position FROM events
         WHERE NOT backwards AND type = ANY (ARRAY[one]) AND position > lo AND position < hi
         ORDER BY type, position LIMIT n)
        UNION ALL
        (SELECT position FROM events
         WHERE backwards AND type = ANY (ARRAY[one]) AND position > lo AND position < hi
         ORDER BY type DESC, position DESC LIMIT n)
    ) each_type
    ORDER BY CASE WHEN backwards THEN -position ELSE position END LIMIT n
$$;
