-- The first n positions that carry a tag, from the lower end or the upper.
CREATE OR REPLACE FUNCTION tag_block(wanted text, lo bigint, hi bigint, n integer, backwards boolean)
RETURNS bigint[] LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF backwards THEN
        RETURN ARRAY(SELECT position FROM tags WHERE tag = wanted AND position > lo AND position < hi
                     ORDER BY position DESC LIMIT n);
    END IF;
    RETURN ARRAY(SELECT position FROM tags WHERE tag = wanted AND position > lo AND position < hi
                 ORDER BY position LIMIT n);
END
$$;
