-- Makes this session a listener, if it can be one. client_pid is the process id that the client was
-- told on connecting; behind a pooler it is not this backend's, and the session is not the client's to keep.
-- A transaction that has notified cannot be prepared, so where two-phase commit is on, nobody listens.
-- It fails rather than wait long for a writer, because the session listens for other logs too.
CREATE OR REPLACE FUNCTION listen(client_pid bigint) RETURNS boolean
LANGUAGE plpgsql SET search_path FROM CURRENT SET lock_timeout = '50ms' AS $$
BEGIN
    IF client_pid <> pg_backend_pid() OR pg_is_in_recovery() OR current_setting('max_prepared_transactions') <> '0' THEN
        RETURN false;
    END IF;
    PERFORM pg_advisory_lock_shared(1953655138, 'gate'::regclass::integer);
    EXECUTE format('LISTEN %I', 'tributary_' || 'gate'::regclass::oid);
    RETURN true;
END
$$;
