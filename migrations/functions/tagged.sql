-- Only a call of schema 7 that is under way during the upgrade uses this. It can go once oldest_library is past 7.
-- The first n positions that carry a tag, from the lower end or the upper.
CREATE OR REPLACE FUNCTION tagged(wanted text, lo bigint, hi bigint, n integer, backwards boolean)
RETURNS SETOF bigint LANGUAGE sql STABLE AS $$
    (SELECT position FROM tags WHERE NOT backwards AND tag = wanted AND position > lo AND position < hi
     ORDER BY position LIMIT n)
    UNION ALL
    (SELECT position FROM tags WHERE backwards AND tag = wanted AND position > lo AND position < hi
     ORDER BY position DESC LIMIT n)
$$;
