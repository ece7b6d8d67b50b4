-- What every writer does once it has the gate: makes sure that the log is whole, and that its commit is durable and
-- will wake listeners. It returns a value because assigning one is cheaper than PERFORM.
CREATE OR REPLACE FUNCTION prepare_commit() RETURNS boolean
LANGUAGE plpgsql AS $$
BEGIN
    IF current_setting('synchronous_commit') = 'off' THEN
        SET LOCAL synchronous_commit = on;
    END IF;
    RETURN require_whole('events') AND announce();
END
$$;
