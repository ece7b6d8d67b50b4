-- The key of a tag rule that is being added or removed, if one of the items asks for it; or NULL.
CREATE OR REPLACE FUNCTION unfinished_key(item_tags text[]) RETURNS text
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (
        SELECT key FROM tag_rules
        WHERE tagged_to < history_end
          AND EXISTS (SELECT FROM unnest(item_tags) item, unnest(item::text[]) tag WHERE starts_with(tag, key || ':'))
        LIMIT 1);
END
$$;
