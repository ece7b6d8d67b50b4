-- Fails as a lock timeout does, and says where to look.
CREATE OR REPLACE FUNCTION gate_timed_out(patience text) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    RAISE lock_not_available USING MESSAGE = format('timed out waiting for the gate: no turn came in %s', patience),
        HINT = format('Retry, and look for a transaction that holds %I.gate.', current_schema);
END
$$;
