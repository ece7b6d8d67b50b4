-- Stores the answers to some sessions' groups.
CREATE OR REPLACE FUNCTION inbox_answer(pids integer[], answers json[]) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    alike text := inbox_sender();
BEGIN
    UPDATE inbox SET request = NULL, payloads = NULL, answer = answers[array_position(pids, pid)]
    WHERE pid = ANY (pids) AND sender = alike;
END
$$;
GRANT EXECUTE ON FUNCTION inbox_answer TO PUBLIC;
