-- The definition of everything in the schema dcb, less what a cutover generates for its table.
WITH relations AS (SELECT * FROM pg_class WHERE relnamespace = 'dcb'::regnamespace),
generated AS (
    SELECT tgfoid FROM pg_trigger
    WHERE tgrelid NOT IN (SELECT oid FROM relations) AND tgname <> 'tributary_never_change' AND tgtype & 64 = 64)
SELECT string_agg(line, E'\n' ORDER BY line) FROM (
    SELECT concat_ws(' ', 'relation', relname, relkind, relpersistence, reloptions,
                     CASE relkind WHEN 'v' THEN pg_get_viewdef(oid) WHEN 'i' THEN pg_get_indexdef(oid) END)
    FROM relations WHERE relkind <> 'i' OR relname NOT LIKE 'legacy%'
    UNION ALL
    SELECT concat_ws(' ', 'column', relname, attnum, attname, format_type(atttypid, atttypmod), attnotnull,
                     attcollation::regcollation, attidentity, pg_get_expr(adbin, adrelid))
    FROM relations r JOIN pg_attribute ON attrelid = r.oid LEFT JOIN pg_attrdef ON adrelid = r.oid AND adnum = attnum
    WHERE attnum > 0 AND relkind <> 'i'
    UNION ALL
    SELECT concat_ws(' ', 'constraint', conname, pg_get_constraintdef(oid))
    FROM pg_constraint WHERE connamespace = 'dcb'::regnamespace
    UNION ALL
    SELECT concat_ws(' ', pg_get_triggerdef(oid), tgenabled) FROM pg_trigger WHERE tgrelid IN (SELECT oid FROM relations)
    UNION ALL
    SELECT concat_ws(' ', pg_get_functiondef(oid), has_function_privilege('public', oid, 'EXECUTE'))
    FROM pg_proc WHERE pronamespace = 'dcb'::regnamespace AND oid NOT IN (TABLE generated)
) everything(line)
