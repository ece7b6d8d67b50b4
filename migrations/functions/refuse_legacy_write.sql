-- The trigger that a cutover leaves on the legacy table.
CREATE OR REPLACE FUNCTION refuse_legacy_write() RETURNS trigger
LANGUAGE plpgsql AS $$
BEGIN
    -- A subscription that brings the log too is copying a migrated database, and its publisher has the say.
    IF pg_catalog.current_setting('session_replication_role') = 'replica' AND EXISTS (
        SELECT FROM pg_catalog.pg_subscription_rel AS this
        JOIN pg_catalog.pg_subscription_rel AS log USING (srsubid)
        JOIN pg_catalog.pg_class c ON c.oid = log.srrelid JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace
        WHERE (this.srrelid = TG_RELID OR this.srrelid IN (SELECT pg_catalog.pg_partition_ancestors(TG_RELID)))
          AND relname = 'events' AND nspname = (pg_catalog.parse_ident(TG_ARGV[0]))[1])
    THEN
        RETURN CASE TG_OP WHEN 'DELETE' THEN OLD ELSE NEW END;
    END IF;
    -- A redaction, by a role that may also change the log's events.
    IF TG_OP = 'UPDATE' AND pg_catalog.current_setting('tributary.amend', true) = 'on' THEN
        IF pg_catalog.has_table_privilege(TG_ARGV[0] || '.events', 'UPDATE') THEN
            RETURN NEW;
        END IF;
    END IF;
    RAISE EXCEPTION '%.% takes no writes: its events have moved to the log in schema %',
        TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0]
        USING ERRCODE = 'object_not_in_prerequisite_state', HINT = 'Append through Tributary''s streams package.';
END
$$;
