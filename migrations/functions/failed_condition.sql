-- The verdict on the first item of an append's conditions that does not hold, or NULL.
-- head is the log's before the group: no caller can have read a later position of this history.
CREATE OR REPLACE FUNCTION failed_condition(items condition_item[], head bigint, has_rules boolean) RETURNS verdict
LANGUAGE plpgsql AS $$
DECLARE
    no_end  constant bigint := 9223372036854775807;
    item    condition_item;
    culprit integer := 0;
    hit     bigint;
BEGIN
    FOREACH item IN ARRAY items LOOP
        IF item.after > head THEN
            RETURN refusal('ahead', head, culprit);
        ELSIF has_rules AND unfinished_key(ARRAY[item.tags::text]) IS NOT NULL THEN
            RETURN refusal('tagging', 0, culprit);
        END IF;
        hit := (matches(item.types, item.tags, item.after, no_end, 1, false))[1];
        IF hit IS NOT NULL THEN
            RETURN refusal('condition', hit, culprit);
        END IF;
        culprit := culprit + 1;
    END LOOP;
    RETURN NULL;
END
$$;
