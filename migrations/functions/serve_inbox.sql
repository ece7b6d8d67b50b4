-- With the gate, and a group in the inbox: gives that group's answer. If nobody has served it, this does, and then
-- serves the others that wait.
CREATE OR REPLACE FUNCTION serve_inbox(request request_group, payloads bytea) RETURNS json
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    waited  float8 := date_part('epoch', clock_timestamp() - now());
    answer  json := inbox_withdraw();
    other   record;
    pids    integer[];
    answers json[];
BEGIN
    IF answer IS NOT NULL THEN
        RETURN json_build_object('verdicts', answer -> 'verdicts', 'gate_wait', waited);
    END IF;
    answer := append_group(request, payloads);
    BEGIN
        FOR other IN SELECT * FROM inbox_take() LOOP
            pids := array_append(pids, other.pid);
            answers := array_append(answers, append_group(other.request, other.payloads));
        END LOOP;
        IF pids IS NOT NULL THEN
            PERFORM inbox_answer(pids, answers);
        END IF;
    EXCEPTION WHEN OTHERS THEN
        -- Each will have its own turn, and its own error.
        NULL;
    END;
    RETURN answer;
END
$$;
