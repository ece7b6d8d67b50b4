-- Wakes listeners at commit. NOTIFY makes a server's commits take turns, so it is sent only while a
-- listener holds the advisory lock. Without one, the writer holds that lock, and a new listener waits for it.
CREATE OR REPLACE FUNCTION announce() RETURNS boolean
LANGUAGE plpgsql AS $$
BEGIN
    IF pg_try_advisory_xact_lock(1953655138, 'gate'::regclass::integer) THEN
        RETURN false;
    END IF;
    PERFORM pg_notify('tributary_' || 'gate'::regclass::oid, '');
    RETURN true;
END
$$;
