-- Locks the groups that this session may serve, oldest first. The sender of an older one has stopped waiting.
CREATE OR REPLACE FUNCTION inbox_take() RETURNS TABLE (pid integer, request request_group, payloads bytea)
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    alike text := inbox_sender();
    since timestamptz := clock_timestamp() - interval '100 ms';
BEGIN
    RETURN QUERY
    SELECT i.pid, i.request, i.payloads FROM inbox i
    WHERE (i.request).appends IS NOT NULL AND sender = alike AND posted_at > since AND to_regproc('bridge_rows') IS NULL
    ORDER BY posted_at LIMIT 64 FOR UPDATE SKIP LOCKED;
END
$$;
GRANT EXECUTE ON FUNCTION inbox_take TO PUBLIC;
