-- Appends in the caller's transaction, and gives the last event's position. docs/sql.md is its contract.
-- Drivers send JSON as text, varchar, json or jsonb, and it takes each.
CREATE OR REPLACE FUNCTION append_events(
    events anycompatible, fail_if_match anycompatible DEFAULT NULL, after bigint DEFAULT NULL,
    expected_versions anycompatible DEFAULT NULL)
RETURNS bigint
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET jit = off
AS $$
DECLARE
    parsed record := parse_append(
        parse_argument(events, 'events'), parse_argument(fail_if_match, 'fail_if_match'), after,
        parse_argument(expected_versions, 'expected_versions'));
BEGIN
    IF current_setting('transaction_read_only')::boolean THEN
        RAISE read_only_sql_transaction USING MESSAGE = 'cannot append in a read-only transaction',
            HINT = 'Use a transaction that may write, on the primary.';
    END IF;
    RETURN stored_position(append_within(parsed.request, parsed.payloads, gate_timeout()), parsed.request);
END
$$;
REVOKE ALL ON FUNCTION append_events FROM PUBLIC;
