-- The text of a JSON string, or NULL for NULL.
CREATE OR REPLACE FUNCTION parse_string(value json, what text) RETURNS text
LANGUAGE plpgsql AS $$
BEGIN
    IF json_typeof(value) <> 'string' THEN
        PERFORM invalid_input(format('%s is a JSON %s; give a string', what, json_typeof(value)));
    END IF;
    RETURN value #>> '{}';
END
$$;
