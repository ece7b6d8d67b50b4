-- The events that a consumer has passed without handling them: its handler parked them, or an operator skipped them.
CREATE TABLE parked (
    consumer   text NOT NULL,
    position   bigint NOT NULL,
    -- The handler's error, which may quote the event.
    reason     text NOT NULL,
    -- The operator's role. NULL if the handler parked the event.
    skipped_by text,
    parked_at  timestamptz NOT NULL DEFAULT clock_timestamp(),
    PRIMARY KEY (consumer, position)
);

-- How often each name has been deleted. By this a running instance tells a deletion from a restore that lost its row.
CREATE TABLE deleted_consumers (name text PRIMARY KEY, times bigint NOT NULL DEFAULT 1);

-- Grants from before these tables must stay enough. So whoever could read or run consumers can do so with them.
DO $$
DECLARE
    held record;
BEGIN
    FOR held IN
        SELECT privilege_type, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END AS role
        FROM pg_class, aclexplode(coalesce(relacl, acldefault('r', relowner)))
        WHERE oid = 'consumers'::regclass AND privilege_type IN ('SELECT', 'INSERT')
    LOOP
        EXECUTE format('GRANT %s ON parked TO %s', held.privilege_type, held.role);
        IF held.privilege_type = 'SELECT' THEN
            EXECUTE format('GRANT SELECT ON deleted_consumers TO %s', held.role);
        END IF;
    END LOOP;
END
$$;
