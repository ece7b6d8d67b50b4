-- Makes the log a distributed schema of Citus, or fails and changes nothing. docs/citus.md is its contract.
CREATE OR REPLACE FUNCTION distribute() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET client_min_messages = warning AS $$
DECLARE
    place    regnamespace := quote_ident(current_schema);
    obstacle text := 'the database has no Citus; create the extension, and add its workers';
    unsafe   text := current_setting('citus.enable_unsafe_triggers', true);
    relation regclass;
    routine  regprocedure;
    guarded  boolean;
BEGIN
    IF has_citus() THEN
        obstacle := citus_obstacle();
    END IF;
    IF obstacle IS NULL THEN
        PERFORM lock_whole_log(), require_whole('events');
        -- A bridge may have opened during the wait.
        obstacle := coalesce(citus_obstacle(), CASE
            WHEN is_tagging() THEN 'a tag rule is unfinished; run backfill tag first'
            WHEN has_column_rules() THEN 'a tag rule reads a column of the legacy table; remove that rule first' END);
        IF (SELECT NOT writable FROM store) THEN
            obstacle := 'it is a copy of a legacy table; cut over first';
        END IF;
    END IF;
    IF obstacle IS NOT NULL THEN
        RAISE SQLSTATE 'TR011' USING MESSAGE = format(
            'the log in schema "%s" cannot be distributed: %s', current_schema, obstacle);
    END IF;

    -- What served a view or a legacy table that has gone.
    FOR routine IN
        SELECT oid FROM pg_proc
        WHERE pronamespace = place AND proname ~ '^legacy_(insert|check|types|defaults|left_out|generate_\d+)$'
    LOOP
        EXECUTE format('DROP FUNCTION %s CASCADE', routine);
    END LOOP;
    -- A move that lets writers go on uses logical replication, which takes no other tables.
    FOR relation IN SELECT oid FROM pg_class WHERE relnamespace = place AND relkind = 'r' AND relpersistence = 'u' LOOP
        EXECUTE format('ALTER TABLE %s SET LOGGED, REPLICA IDENTITY FULL', relation);
    END LOOP;
    PERFORM send_functions();
    -- The triggers only refuse changes, which they do as well on a shard.
    SET LOCAL citus.enable_unsafe_triggers = on;
    PERFORM citus_schema_distribute(place);

    -- Citus leaves the rows behind, where no query would find them, and no redaction.
    FOR relation, guarded IN
        SELECT c.oid, EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND tgname = 'never_change')
        FROM pg_class c WHERE relnamespace = place AND relkind = 'r'
    LOOP
        IF guarded THEN
            EXECUTE format('ALTER TABLE %s DISABLE TRIGGER never_change', relation);
        END IF;
        PERFORM truncate_local_data_after_distributing_table(relation);
        IF guarded THEN
            EXECUTE format('ALTER TABLE %s ENABLE ALWAYS TRIGGER never_change', relation);
        END IF;
    END LOOP;
    PERFORM set_config('citus.enable_unsafe_triggers', unsafe, true);
END
$$;
