-- Leaves a group in this session's row of the inbox, and reports whether it did. The inbox_ functions have their
-- owner's rights, and let a caller see and change only what its own role has sent.
--
-- It declines where another session's commit is not as good as one's own: the triggers of a bridged table see the
-- session, and a wait for a synchronous standby can be cut short unnoticed. It also declines a large group, and
-- while an old snapshot has bloated the inbox.
CREATE OR REPLACE FUNCTION inbox_post(given request_group, bytes bytea) RETURNS boolean
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF pg_column_size(given) + coalesce(length(bytes), 0) > 4000 OR to_regproc('bridge_rows') IS NOT NULL
        OR current_setting('synchronous_standby_names') <> '' THEN
        RETURN false;
    END IF;
    IF pg_relation_size('inbox') < 4 << 20 THEN
        UPDATE inbox SET (sender, posted_at, request, payloads, answer) = (inbox_sender(), now(), given, bytes, NULL)
        WHERE pid = pg_backend_pid();
        IF FOUND THEN
            RETURN true;
        END IF;
        INSERT INTO inbox VALUES (pg_backend_pid(), inbox_sender(), now(), given, bytes);
    -- Now and then, so that a vacuum can shrink it.
    ELSIF date_part('microseconds', now())::integer % 1000 > 0 THEN
        RETURN false;
    END IF;
    DELETE FROM inbox WHERE pid IN (
        SELECT pid FROM inbox WHERE posted_at < now() - interval '10 s' FOR UPDATE SKIP LOCKED);
    RETURN EXISTS (SELECT FROM inbox WHERE pid = pg_backend_pid() AND posted_at = now());
END
$$;
GRANT EXECUTE ON FUNCTION inbox_post TO PUBLIC;
