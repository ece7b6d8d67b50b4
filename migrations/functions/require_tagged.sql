-- Fails if one of the items asks for the key of a tag rule that is being added or removed.
CREATE OR REPLACE FUNCTION require_tagged(item_tags text[]) RETURNS void
LANGUAGE plpgsql STABLE AS $$
DECLARE
    unfinished text := CASE WHEN is_tagging() THEN unfinished_key(item_tags) END;
BEGIN
    IF unfinished IS NOT NULL THEN
        RAISE SQLSTATE 'TR001' USING MESSAGE = 'a tag rule is still being added or removed', DETAIL = unfinished;
    END IF;
END
$$;
