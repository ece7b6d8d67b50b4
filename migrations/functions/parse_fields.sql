-- The values of some keys of a JSON object, in the order of the keys; NULL where one is missing or null.
-- Any other key is an error, and so is one that stands twice: either could weaken a condition unseen.
CREATE OR REPLACE FUNCTION parse_fields(object json, keys text[]) RETURNS json[]
LANGUAGE plpgsql AS $$
DECLARE
    fields json[] := array_fill(NULL::json, ARRAY[cardinality(keys)]);
    seen   boolean[];
    field  record;
    place  integer;
BEGIN
    IF json_typeof(object) <> 'object' THEN
        PERFORM invalid_input(format('it is a JSON %s; give an object', json_typeof(object)));
    END IF;
    FOR field IN SELECT * FROM json_each(object) LOOP
        place := array_position(keys, field.key);
        IF place IS NULL THEN
            PERFORM invalid_input(format(
                'the key %s is unknown; use %s', to_json(left(field.key, 40)), array_to_string(keys, ', ')));
        ELSIF seen[place] THEN
            PERFORM invalid_input(format('the key %s stands twice; give it once', to_json(field.key)));
        END IF;
        seen[place] := true;
        IF json_typeof(field.value) <> 'null' THEN
            fields[place] := field.value;
        END IF;
    END LOOP;
    RETURN fields;
END
$$;
