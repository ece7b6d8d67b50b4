-- The trigger that fills the table captured. Its argument is an advisory lock that the cutover holds,
-- so a trigger left behind by a killed cutover does nothing.
CREATE OR REPLACE FUNCTION capture_legacy_write() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF NOT pg_try_advisory_xact_lock_shared(TG_ARGV[0]::bigint) THEN
        INSERT INTO captured VALUES (CASE WHEN TG_OP = 'INSERT' THEN NEW.ctid END);
    END IF;
    RETURN NULL;
END
$$;
