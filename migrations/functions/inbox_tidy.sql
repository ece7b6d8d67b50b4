-- Empties the groups that sessions have left in the inbox by dying, for the sake of a redaction.
CREATE OR REPLACE FUNCTION inbox_tidy() RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    UPDATE inbox SET request = NULL, payloads = NULL WHERE pid IN (
        SELECT pid FROM inbox WHERE (request).appends IS NOT NULL AND posted_at < clock_timestamp() - interval '1 s'
        FOR UPDATE SKIP LOCKED);
END
$$;
GRANT EXECUTE ON FUNCTION inbox_tidy TO PUBLIC;
