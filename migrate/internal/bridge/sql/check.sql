-- A table that this role does not own, one whose rows no trigger sees, and one that the log's owner may not read whole.
WITH family AS (SELECT * FROM pg_class WHERE oid IN ({{.Table.Family}})),
     absorber AS (SELECT r.* FROM pg_class JOIN pg_roles r ON r.oid = relowner
                  WHERE pg_class.oid = to_regclass({{literal (.Log.Qualify "gate")}}))
SELECT (SELECT min(oid::regclass::text) FROM family WHERE NOT pg_has_role(relowner, 'USAGE')),
       (SELECT min(oid::regclass::text) FROM family WHERE relkind = 'f'),
       (SELECT min(c.oid::regclass::text) FROM pg_class c, absorber
        WHERE c.oid IN ({{.Source.Family}}) AND relkind IN ('r', 'p') AND NOT relispartition
          AND (NOT has_table_privilege(absorber.oid, c.oid, 'SELECT')
               OR relrowsecurity AND NOT (rolsuper OR rolbypassrls)
                  AND (relforcerowsecurity OR NOT pg_has_role(absorber.oid, relowner, 'USAGE'))))
