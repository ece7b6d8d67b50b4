-- How sessions share a commit, and so a WAL flush. One that finds the gate taken posts its group, and queues. The first
-- to get the gate stores all that are posted; the others find their answers when they pass it.
--
-- An answer of NULL means that nothing is stored, or will be. But after an error in here, another session may have
-- stored the group, or yet do so. The client sees this procedure's name in the error, and asks again by id.
DO $install$
BEGIN
    EXECUTE format(
        'CREATE OR REPLACE PROCEDURE share_group(
             request request_group, payloads bytea, serializable boolean, OUT answer json)
         LANGUAGE plpgsql AS %L', format($body$
DECLARE
    has_gate boolean := true;
BEGIN
    IF serializable THEN
        COMMIT;
        SET TRANSACTION ISOLATION LEVEL SERIALIZABLE;
    ELSE
        COMMIT;
        SET TRANSACTION ISOLATION LEVEL READ COMMITTED;
    END IF;
    SET LOCAL lock_timeout = '100ms';
    BEGIN
        LOCK TABLE %1$I.gate IN EXCLUSIVE MODE;
    EXCEPTION WHEN lock_not_available OR query_canceled OR deadlock_detected THEN
        has_gate := false;
    END;
    IF has_gate THEN
        BEGIN
            answer := %1$I.serve_inbox(request, payloads);
        EXCEPTION WHEN OTHERS THEN
            -- If this is the group's own fault, it comes again once the group is withdrawn.
            NULL;
        END;
    END IF;
    IF answer IS NULL THEN
        -- At this level the withdrawal meets no serialization failure.
        ROLLBACK;
        SET TRANSACTION ISOLATION LEVEL READ COMMITTED;
        SET LOCAL lock_timeout = '100ms';
        answer := %1$I.inbox_withdraw();
    END IF;
    COMMIT;
END
$body$, current_schema));
END
$install$;
