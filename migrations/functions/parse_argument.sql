-- An argument of append_events or read_events as json, which keeps its text as it is and has no collation.
CREATE OR REPLACE FUNCTION parse_argument(value anyelement, name text) RETURNS json
LANGUAGE plpgsql AS $$
DECLARE
    detail text;
BEGIN
    -- The cast of any other type could be the caller's code, and would run with the owner's rights.
    IF pg_typeof(value) <> ALL ('{text, varchar, json, jsonb}'::regtype[]) THEN
        PERFORM invalid_input(format('%s is of type %s; give text, json or jsonb', name, pg_typeof(value)));
    ELSIF value IS NULL THEN
        RETURN NULL;
    END IF;
    BEGIN
        RETURN value::json;
    EXCEPTION WHEN data_exception THEN
        GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL;
        PERFORM invalid_input(format('%s is not JSON: %s', name, detail));
    END;
END
$$;
