-- Fails, because a query asks for the key of an unfinished tag rule.
CREATE OR REPLACE FUNCTION tag_incomplete(what text) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    RAISE SQLSTATE 'TR001' USING
        MESSAGE = format('a tag rule is still being added or removed: the answer for %s would be partial', what),
        HINT = 'Wait for backfill tag add or tag remove to finish, or run it again if it has stopped.';
END
$$;
