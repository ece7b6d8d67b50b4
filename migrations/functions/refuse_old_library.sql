-- The library of schema 7 does not know to absorb, and would take a log that is behind for the whole.
CREATE OR REPLACE FUNCTION refuse_old_library() RETURNS void
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RAISE SQLSTATE 'TR002'
        USING MESSAGE = 'the log is bridged, and its table has rows that this program cannot absorb; upgrade Tributary';
END
$$;
