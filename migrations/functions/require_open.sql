-- The view exists only while the log is open.
-- A snapshot that sees it closed predates the cutover, and would miss rows.
CREATE OR REPLACE FUNCTION require_open(writable boolean) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF NOT writable THEN
        RAISE serialization_failure USING HINT = 'Retry the transaction.',
            MESSAGE = 'the events have moved to a log since this transaction''s snapshot';
    END IF;
    RETURN true;
END
$$;
