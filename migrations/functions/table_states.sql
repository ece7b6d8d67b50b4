-- Each table that an open bridge follows, with why its triggers may have missed rows, if they may.
CREATE OR REPLACE FUNCTION table_states() RETURNS TABLE (n integer, fault text, family jsonb, known_family jsonb)
LANGUAGE sql STABLE AS $$
    SELECT n, CASE
        WHEN root IS NULL THEN name || ' has been renamed, or dropped (then create it again, even empty)'
        -- Whoever switches triggers off and on again leaves ours no longer set to fire always.
        WHEN seen.family @? '$.* ? (@ == 0)' OR NOT EXISTS (
            SELECT FROM pg_trigger
            WHERE tgrelid = root AND tgfoid = note AND tgenabled = 'A' AND tgtype & 1 = 1 OFFSET 0)
        THEN 'a trigger of the bridge on ' || name || ' is missing, or has been switched off'
        WHEN links IS NOT NULL AND NOT EXISTS (
            SELECT FROM pg_trigger WHERE tgrelid = to_regclass(links) AND tgenabled = 'A'
                                     AND tgfoid = to_regproc('bridge_note_links_' || n) OFFSET 0)
        THEN 'the trigger of the bridge on ' || links || ' is missing, or has been switched off' END,
        seen.family, known_family
    FROM (SELECT n, name, to_regclass(name)::oid AS root, to_regproc('bridge_note_' || n)::oid AS note,
                 family AS known_family, links
          FROM bridged_tables, LATERAL (SELECT quote_ident(table_schema) || '.' || quote_ident(table_name)) named(name)
          WHERE followed OFFSET 0) t,
    LATERAL (SELECT CASE WHEN (SELECT relhassubclass FROM pg_class WHERE oid = root) THEN family_of(root, note)
                         ELSE '{}' END OFFSET 0) seen(family)
$$;
