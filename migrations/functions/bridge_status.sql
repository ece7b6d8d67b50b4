-- What waits to be absorbed, and how many rows the log does not hold as they are. For status and telemetry.
CREATE OR REPLACE FUNCTION bridge_status(
    OUT bridged boolean, OUT fault text, OUT backlog bigint, OUT age interval,
    OUT set_aside bigint, OUT changed bigint, OUT gone bigint)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path FROM CURRENT SET lock_timeout = '100ms' AS $$
DECLARE
    start  timestamptz := queue_start();
    state  record := bridge_state();
    missed boolean;
    n      integer;
    name   text;
BEGIN
    SELECT count(*), coalesce(clock_timestamp() - min(noted_at) FILTER (WHERE isfinite(noted_at)), '0'),
           bool_or(change = '?')
    INTO backlog, age, missed FROM queue WHERE noted_at >= start;
    SELECT count(*) FILTER (WHERE kind = 'set_aside'), count(*) FILTER (WHERE kind = 'changed'),
           count(*) FILTER (WHERE kind = 'gone')
    INTO set_aside, changed, gone FROM strays;
    bridged := state.bridged;
    IF bridged THEN
        fault := coalesce(state.fault, CASE WHEN missed THEN 'rows have been written that could not be noted' END);
    END IF;
    IF bridged AND fault IS NULL THEN
        BEGIN
            FOR n, name IN SELECT t.n, format('%I.%I', table_schema, table_name) FROM bridged_tables t LOOP
                EXECUTE format('SELECT FROM bridge_rows_%s(''{}'')', n);
            END LOOP;
        EXCEPTION WHEN syntax_error_or_access_rule_violation OR feature_not_supported OR invalid_schema_name THEN
            fault := format('the mapping of %s no longer works: %s', name, SQLERRM);
        WHEN lock_not_available THEN
            NULL;
        END;
    END IF;
END
$$;
GRANT EXECUTE ON FUNCTION bridge_status TO PUBLIC;
