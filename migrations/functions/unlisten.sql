-- Undoes listen. The session may go on listening to other logs.
CREATE OR REPLACE FUNCTION unlisten() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM pg_advisory_unlock_shared(1953655138, 'gate'::regclass::integer);
    EXECUTE format('UNLISTEN %I', 'tributary_' || 'gate'::regclass::oid);
END
$$;
