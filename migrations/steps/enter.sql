DO $$
DECLARE
    wanted text := (parse_ident(current_setting('search_path'), false))[1];
    -- Not to_regnamespace, which can answer from a cache that predates a wait for another installer.
    place  oid  := (SELECT oid FROM pg_namespace WHERE nspname = wanted);
    owner  name := (SELECT pg_get_userbyid(relowner) FROM pg_class
                    WHERE relnamespace = place AND relname = 'tributary_version');
    moved  record;
BEGIN
    -- A bridge, and a view that stands in for a legacy table, have their log's name in the code of their triggers.
    FOR moved IN
        SELECT nspname, (parse_ident(substr(setting, length('search_path=') + 1), false))[1] AS installed_as
        FROM pg_proc f JOIN pg_namespace n ON n.oid = f.pronamespace, unnest(f.proconfig) setting
        WHERE f.proname = 'refuse_change' AND starts_with(setting, 'search_path=') AND EXISTS (
            SELECT FROM pg_trigger JOIN pg_proc fired ON fired.oid = tgfoid
            WHERE fired.pronamespace = n.oid AND (tgname = 'tributary_never_change' OR fired.proname ~ '^bridge_note'))
    LOOP
        IF moved.nspname <> moved.installed_as AND wanted IN (moved.nspname, moved.installed_as) THEN
            RAISE 'the log in schema "%" was renamed from "%", where old SQL still looks for it; rename it back',
                moved.nspname, moved.installed_as;
        END IF;
    END LOOP;

    -- Citus would pass each statement on to its workers, and fails on some. leave.sql sends them the functions of a
    -- distributed log. Nothing sends them a change to its tables.
    IF to_regclass('pg_catalog.pg_dist_partition') IS NOT NULL THEN
        PERFORM set_config('tributary.was_propagating', current_setting('citus.enable_ddl_propagation'), false);
        SET LOCAL citus.enable_ddl_propagation = off;
    END IF;

    IF place IS NULL THEN
        -- IF NOT EXISTS would need CREATE on the database even where the schema is there.
        EXECUTE format('CREATE SCHEMA %I', wanted);
    ELSIF NOT has_schema_privilege(place, 'USAGE') THEN
        RAISE insufficient_privilege USING MESSAGE = 'permission denied for schema ' || wanted;
    ELSIF pg_has_role(session_user, owner, 'MEMBER') AND has_schema_privilege(owner, place, 'CREATE') THEN
        -- Whoever upgrades a log, it keeps one owner, who can upgrade it again.
        PERFORM set_config('role', owner, true);
    END IF;
END
$$;
