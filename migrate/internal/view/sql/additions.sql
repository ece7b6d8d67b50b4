-- How the view differs from the kept table, as the fields of addition.
{{$view := literal .Source.Origin}}{{$kept := literal .Source.Quoted -}}
WITH sides AS (
    SELECT c.oid, relowner, relacl, c.oid <> {{.Source.OID}} AS is_view FROM pg_class c
    WHERE c.oid IN ({{$view}}::regclass, {{.Source.OID}})
), columns AS (
    SELECT is_view, attnum, attname, attacl, col_description(attrelid, attnum) AS comment,
-- Without the guard around it. A column that has only the guard has no default.
           CASE WHEN attgenerated = '' THEN nullif(regexp_replace(pg_get_expr(adbin, adrelid),
               '^(?:(?:[^"(]+|"(?:[^"]|"")*")\.)?require_triggers\((?:NULL::.*|(.*))\)$', '\1'), '') END AS fallback
    FROM sides JOIN pg_attribute ON attrelid = sides.oid LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
    WHERE attnum > 0 AND NOT attisdropped
), pairs AS (
    SELECT v.*, k.attname IS NOT NULL AS kept, k.fallback AS kept_fallback, k.comment AS kept_comment,
           ({{array .Names}})[v.attnum] AS first_name
    FROM columns v LEFT JOIN columns k ON NOT k.is_view AND k.attname = v.attname WHERE v.is_view
), grants AS (
    SELECT bool_and(is_view) AS is_view, concat_ws(' ', privilege_type, '(' || quote_ident(attname) || ')') AS what,
           CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END AS whom, is_grantable
    FROM (SELECT is_view, NULL::name, relacl FROM sides
          UNION ALL SELECT is_view, attname, attacl FROM columns) acls(is_view, attname, acl), aclexplode(acl)
    WHERE grantee NOT IN (SELECT relowner FROM sides)
    GROUP BY privilege_type, attname, grantee, is_grantable HAVING count(DISTINCT is_view) = 1
)
SELECT format('the column %I', attname),
       CASE WHEN first_name IS NULL THEN 'add it to ' || {{$kept}}
            ELSE format('give it its name back with ALTER VIEW %s RENAME %I TO %I', {{$view}}, attname, first_name) END
FROM pairs WHERE NOT kept
UNION ALL
SELECT format('the default %s for %I', fallback, attname),
       format('give both the same, as with ALTER TABLE %s ALTER %I SET DEFAULT %s', {{$kept}}, attname, fallback)
FROM pairs WHERE kept AND fallback <> coalesce(kept_fallback, '')
UNION ALL
SELECT format('the trigger %I', tgname), format('drop it, or create one of that name on %s', {{$kept}})
FROM pg_trigger t WHERE tgrelid = {{$view}}::regclass
  AND tgname NOT IN ('tributary_1_check', 'tributary_2_append', 'tributary_never_change')
  AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = {{.Source.OID}} AND tgname = t.tgname)
UNION ALL
SELECT format('the rule %I', rulename),
       format('run DROP RULE %I ON %s, and create it again afterwards', rulename, {{$view}})
FROM pg_rewrite WHERE ev_class = {{$view}}::regclass AND ev_type <> '1'
UNION ALL
SELECT '', string_agg(sql, '; ' ORDER BY step, sql) FROM (
    SELECT is_view::int, CASE WHEN NOT is_view THEN format('REVOKE %s ON %s FROM %s', what, {{$view}}, whom)
                              ELSE format('GRANT %s ON %s TO %s', what, {{$view}}, whom)
                                   || CASE WHEN is_grantable THEN ' WITH GRANT OPTION' ELSE '' END END
    FROM grants
    UNION ALL
    SELECT 2, format('ALTER TABLE %s ALTER %I DROP DEFAULT', {{$view}}, attname)
    FROM pairs WHERE fallback IS NULL AND kept_fallback IS NOT NULL
    UNION ALL
    SELECT 3, format('COMMENT ON COLUMN %s.%I IS %L', {{$view}}, attname, comment)
    FROM pairs WHERE comment <> coalesce(kept_comment, '')
    UNION ALL
    SELECT 3, format('COMMENT ON TABLE %s IS %L', {{$view}}, comment)
    FROM obj_description({{$view}}::regclass, 'pg_class') comment
    WHERE comment <> coalesce(obj_description({{.Source.OID}}, 'pg_class'), '')
) statements(step, sql) HAVING count(*) > 0
