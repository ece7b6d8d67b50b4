-- Absorbs in the caller's transaction, which then keeps the gate, and reports whether it did. Unless it must, it
-- does so only where no other could in its place: where it has the gate, or has rows of its own in the queue.
CREATE OR REPLACE FUNCTION absorb_within(must boolean) RETURNS boolean
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET enable_seqscan = off AS $$
BEGIN
    IF NOT must AND NOT EXISTS (SELECT FROM queue WHERE xid = pg_current_xact_id_if_assigned()) AND NOT EXISTS (
        SELECT FROM pg_locks WHERE pid = pg_backend_pid() AND relation = 'gate'::regclass AND mode = 'ExclusiveLock')
    THEN
        RETURN false;
    END IF;
    PERFORM require_fresh();
    WHILE absorb() LOOP
    END LOOP;
    RETURN true;
END
$$;
GRANT EXECUTE ON FUNCTION absorb_within TO PUBLIC;
