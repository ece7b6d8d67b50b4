-- Whether events that have these tags between them could match one of the items.
CREATE OR REPLACE FUNCTION may_match(items condition_item[], tags text[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
    item condition_item;
BEGIN
    FOREACH item IN ARRAY items LOOP
        IF item.tags <@ tags THEN
            RETURN true;
        END IF;
    END LOOP;
    RETURN false;
END
$$;
