-- Whether Citus has the log. It fails if that is in a way that is not supported: docs/citus.md has the reasons.
-- The caller has made sure of has_citus.
CREATE OR REPLACE FUNCTION is_distributed() RETURNS boolean
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    obstacle text := 'not as one schema; call undistribute_table on each of its tables, and then distribute()';
BEGIN
    IF NOT EXISTS (SELECT FROM pg_dist_partition WHERE logicalrelid = ANY (
        ARRAY['gate', 'store', 'events', 'tags', 'late_tags', 'tag_rules', 'consumers']::regclass[]))
    THEN
        RETURN false;
    ELSIF EXISTS (SELECT FROM pg_dist_schema WHERE schemaid = quote_ident(current_schema)::regnamespace) THEN
        obstacle := coalesce(citus_obstacle(), CASE
            WHEN NOT EXISTS (SELECT FROM pg_dist_object
                             WHERE classid = 'pg_proc'::regclass AND objid = 'require_whole'::regproc)
            THEN 'the workers lack its functions; call distribute()' END);
    END IF;
    IF obstacle IS NOT NULL THEN
        RAISE SQLSTATE 'TR011' USING MESSAGE = format(
            'the log in schema "%s" is distributed, but %s', current_schema, obstacle);
    END IF;
    RETURN true;
END
$$;
