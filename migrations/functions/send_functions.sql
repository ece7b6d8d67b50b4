-- Gives the workers of Citus the log's types and functions as they are here. They never call one that takes rows.
CREATE OR REPLACE FUNCTION send_functions() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    place      regnamespace := quote_ident(current_schema);
    definition text;
BEGIN
    -- Citus sends a type along with a function that takes it.
    EXECUTE format('CREATE FUNCTION carry_types(%s) RETURNS void LANGUAGE plpgsql AS ''BEGIN END''', (
        SELECT string_agg(reltype::regtype::text, ', ') FROM pg_class WHERE relnamespace = place AND relkind = 'c'));
    DROP FUNCTION carry_types;
    FOREACH definition IN ARRAY ARRAY(
        SELECT pg_get_functiondef(oid) FROM pg_proc
        WHERE pronamespace = place AND prokind IN ('f', 'p') AND NOT takes_rows(oid) ORDER BY oid)
    LOOP
        EXECUTE definition;
    END LOOP;
END
$$;
