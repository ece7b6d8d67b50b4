-- is_distributed, which also fails if this transaction could not rely on a distributed log.
CREATE OR REPLACE FUNCTION require_citus_support() RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF NOT is_distributed() THEN
        RETURN false;
    END IF;
    -- A worker takes its snapshot before the gate's lock, and one from before a move would show no events.
    IF current_setting('transaction_isolation') NOT LIKE 'read %' THEN
        RAISE SQLSTATE 'TR011' USING MESSAGE = format(
            'the log in schema "%s" is distributed, and Citus has no snapshot across nodes; use READ COMMITTED, not %s',
            current_schema, upper(current_setting('transaction_isolation')));
    END IF;
    RETURN true;
END
$$;
