-- The statements that give the view exactly the table's grants. Default privileges may have given it and its
-- functions others.
{{$grantee := "CASE WHEN grantee = 0 THEN 'PUBLIC' ELSE grantee::regrole::text END" -}}
SELECT sql FROM (
    SELECT 1, format('REVOKE ALL ON %s FROM %s', oid::regclass, {{$grantee}})
    FROM pg_class, aclexplode(relacl) WHERE oid = {{literal .Source.Origin}}::regclass AND grantee <> relowner
    UNION
    SELECT 1, format('REVOKE ALL ON FUNCTION %s FROM %s', oid::regproc, {{$grantee}})
    FROM pg_proc, aclexplode(coalesce(proacl, acldefault('f', proowner)))
    WHERE grantee <> proowner AND oid IN (
        {{literal (.Log.Qualify "legacy_insert")}}::regproc, to_regproc({{literal (.Log.Qualify "legacy_defaults")}}),
        to_regproc({{literal (.Log.Qualify "legacy_left_out")}}))
    UNION
    SELECT 2, format('GRANT %s %s ON %s TO %s %s', privilege_type, columns, {{literal .Source.Origin}}, {{$grantee}},
                     CASE WHEN grantee <> 0 AND (is_grantable OR grantee = owner) THEN 'WITH GRANT OPTION' END)
    FROM (SELECT coalesce(relacl, acldefault('r', relowner)), NULL, relowner FROM pg_class WHERE oid = {{.Source.OID}}
          UNION ALL
          SELECT attacl, format('(%I)', attname), 0 FROM pg_attribute
          WHERE attrelid = {{.Source.OID}} AND attnum > 0 AND NOT attisdropped
    ) acls(acl, columns, owner), aclexplode(acl)
    WHERE grantee <> quote_ident(current_user)::regrole
) steps(step, sql) ORDER BY step
