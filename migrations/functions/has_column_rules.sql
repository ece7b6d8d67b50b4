-- Whether a tag rule reads an unmapped column.
CREATE OR REPLACE FUNCTION has_column_rules() RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN EXISTS (SELECT FROM tag_rules WHERE strpos(path::text, '$"extra"') > 0);
END
$$;
