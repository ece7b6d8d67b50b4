-- The position after which a stream has a version and all later ones: the highest there is, if it has none of them.
CREATE OR REPLACE FUNCTION before_version(stream text, wanted bigint) RETURNS bigint
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN coalesce((SELECT position - 1 FROM tags WHERE tag = stream AND version >= wanted ORDER BY version LIMIT 1),
                    9223372036854775807);
END
$$;
