
-- Undoes what enter.sql did to Citus.
DO $$
BEGIN
    IF has_citus() THEN
        PERFORM set_config('citus.enable_ddl_propagation', current_setting('tributary.was_propagating'), true);
        IF EXISTS (SELECT FROM pg_dist_schema WHERE schemaid = quote_ident(current_schema)::regnamespace) THEN
            PERFORM send_functions();
        END IF;
    END IF;
END
$$;
