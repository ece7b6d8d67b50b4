-- A whole transaction around append_group, as one statement. The server has all of the request before it takes the
-- gate, and has committed before it answers. So no client, however it stalls, can make it keep the gate.
--
-- The first COMMIT drops the snapshot that the call came with, and nothing takes another before LOCK. That is why
-- the two branches are spelled out. A procedure that commits can have no search_path, so it names its schema.
DO $install$
BEGIN
    EXECUTE format(
        'CREATE OR REPLACE PROCEDURE commit_group(
             request request_group, payloads bytea, serializable boolean, OUT answer json)
         LANGUAGE plpgsql AS %L', format($body$
BEGIN
    IF serializable THEN
        COMMIT;
        SET TRANSACTION ISOLATION LEVEL SERIALIZABLE;
    ELSE
        COMMIT;
        SET TRANSACTION ISOLATION LEVEL READ COMMITTED;
    END IF;
    SET LOCAL lock_timeout = '100ms';
    LOCK TABLE %1$I.gate IN EXCLUSIVE MODE;
    answer := %1$I.append_group(request, payloads);
    COMMIT;
END
$body$, current_schema));
END
$install$;
