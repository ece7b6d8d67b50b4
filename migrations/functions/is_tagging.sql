-- Whether a tag rule is being added or removed.
CREATE OR REPLACE FUNCTION is_tagging() RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN EXISTS (SELECT FROM tag_rules WHERE tagged_to < history_end);
END
$$;
