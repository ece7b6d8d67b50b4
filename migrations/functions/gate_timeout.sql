-- How long append_events and read_events wait: the caller's lock_timeout, or without one as long as Go does.
CREATE OR REPLACE FUNCTION gate_timeout() RETURNS text
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN coalesce(nullif(current_setting('lock_timeout'), '0'), '10s');
END
$$;
