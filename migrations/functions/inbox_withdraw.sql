-- The answer to this session's group. If there is none, the group is withdrawn, once any session that has taken it
-- has ended. It fails if the row has gone, since nothing is known then.
CREATE OR REPLACE FUNCTION inbox_withdraw() RETURNS json
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    given json := (SELECT answer FROM inbox WHERE pid = pg_backend_pid());
BEGIN
    IF given IS NULL THEN
        UPDATE inbox SET request = NULL, payloads = NULL WHERE pid = pg_backend_pid()
        RETURNING answer INTO STRICT given;
    END IF;
    RETURN given;
END
$$;
GRANT EXECUTE ON FUNCTION inbox_withdraw TO PUBLIC;
