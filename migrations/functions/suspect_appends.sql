-- The appends, by index, whose conditions need a close look. Most have only items whose first tag is on no
-- event after their position, which one probe of the index shows.
CREATE OR REPLACE FUNCTION suspect_appends(appends append_request[], head bigint, has_rules boolean) RETURNS integer[]
LANGUAGE plpgsql AS $$
DECLARE
    tagging boolean := false;
BEGIN
    IF has_rules THEN
        tagging := is_tagging();
    END IF;
    RETURN ARRAY(
        SELECT place FROM (SELECT generate_subscripts(appends, 1), unnest(appends)) a(place, append)
        WHERE EXISTS (
            SELECT FROM (SELECT unnest((append).items)) i(item)
            WHERE tagging OR (item).after > head OR (item).tags = '{}'
               OR (SELECT position FROM tags WHERE tag = (item).tags[1] AND position > (item).after
                   ORDER BY position LIMIT 1) IS NOT NULL));
END
$$;
