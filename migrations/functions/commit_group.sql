-- A whole transaction around append_group, as one statement. The server has all of the request before it takes the
-- gate, and has committed before it answers. So no client, however it stalls, can make it keep the gate.
--
-- If the gate is taken, it first tries to share another session's commit: see share_group.
--
-- The first COMMIT drops the snapshot that the call came with, and nothing takes another before LOCK. That is why
-- the two branches are spelled out. A procedure that commits can have no search_path, so it names its schema.
DO $install$
BEGIN
    EXECUTE format(
        'CREATE OR REPLACE PROCEDURE commit_group(
             request request_group, payloads bytea, serializable boolean, OUT answer json)
         LANGUAGE plpgsql AS %L', format($body$
DECLARE
    has_gate boolean := true;
BEGIN
    -- A worker of Citus can tell neither sessions apart in the inbox, nor a taken gate from a failure.
    IF %1$I.has_citus() THEN
        COMMIT;
        SET TRANSACTION ISOLATION LEVEL READ COMMITTED;
    ELSE
        IF serializable THEN
            COMMIT;
            SET TRANSACTION ISOLATION LEVEL SERIALIZABLE;
        ELSE
            COMMIT;
            SET TRANSACTION ISOLATION LEVEL READ COMMITTED;
        END IF;
        BEGIN
            LOCK TABLE %1$I.gate IN EXCLUSIVE MODE NOWAIT;
        EXCEPTION WHEN lock_not_available THEN
            has_gate := false;
        END;
        IF NOT has_gate THEN
            COMMIT;
            SET TRANSACTION ISOLATION LEVEL READ COMMITTED;
            SET LOCAL lock_timeout = '100ms';
            IF %1$I.inbox_post(request, payloads) THEN
                CALL %1$I.share_group(request, payloads, serializable, answer);
                IF answer IS NOT NULL THEN
                    RETURN;
                END IF;
            END IF;
            IF serializable THEN
                COMMIT;
                SET TRANSACTION ISOLATION LEVEL SERIALIZABLE;
            ELSE
                COMMIT;
                SET TRANSACTION ISOLATION LEVEL READ COMMITTED;
            END IF;
        END IF;
    END IF;
    SET LOCAL lock_timeout = '100ms';
    LOCK TABLE %1$I.gate IN EXCLUSIVE MODE;
    answer := %1$I.append_group(request, payloads);
    COMMIT;
END
$body$, current_schema));
END
$install$;
