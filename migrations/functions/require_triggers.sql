-- Stands around the defaults of the view that old SQL writes through. A replica's session fires no trigger of a view,
-- so its INSERT would succeed and store nothing. A default is all that such a statement still evaluates.
CREATE OR REPLACE FUNCTION require_triggers(value anyelement) RETURNS anyelement
LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF pg_catalog.current_setting('session_replication_role') = 'replica' THEN
        RAISE object_not_in_prerequisite_state USING
            MESSAGE = 'a view of the log cannot store rows while session_replication_role is replica',
            HINT = 'SET session_replication_role = origin for this INSERT.';
    END IF;
    RETURN value;
END
$$;
