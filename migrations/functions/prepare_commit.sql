-- What every writer does once it has the gate: makes sure that the log is whole, and that its commit is durable and
-- will wake listeners. It returns a value because assigning one is cheaper than PERFORM.
CREATE OR REPLACE FUNCTION prepare_commit() RETURNS boolean
LANGUAGE plpgsql AS $$
BEGIN
    IF current_setting('synchronous_commit') = 'off' THEN
        SET LOCAL synchronous_commit = on;
    END IF;
    IF has_citus() AND require_citus_support() THEN
        -- Citus cannot plan an INSERT from a query without its values. This lasts until append_group returns.
        SET LOCAL plan_cache_mode = auto;
    END IF;
    RETURN require_whole('events') AND announce();
END
$$;
