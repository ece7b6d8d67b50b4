-- For each sequence that would be dropped with the table: the statements that free it, and those that undo them.
WITH owned AS (
    SELECT s.*, deptype, attname, c.oid::regclass::text AS name, relname, relnamespace, relowner, relacl,
           'tributary_kept_' || c.oid AS aside
    FROM pg_depend JOIN pg_sequence s ON seqrelid = objid JOIN pg_class c ON c.oid = objid
    JOIN pg_attribute ON attrelid = refobjid AND attnum = refobjsubid
    WHERE classid = 'pg_class'::regclass AND refclassid = 'pg_class'::regclass AND refobjid = {{.OID}})
SELECT format('ALTER SEQUENCE %s OWNED BY NONE;', name),
       format('ALTER SEQUENCE IF EXISTS %s OWNED BY %s.%I;', name, {{literal .Origin}}, attname)
FROM owned WHERE deptype = 'a'
UNION ALL
-- An identity's sequence cannot be freed, so a twin takes its name, its value and its grants.
SELECT concat(
           format('ALTER SEQUENCE %s RENAME TO %I;', name, aside),
           format('CREATE SEQUENCE %s AS %s INCREMENT %s MINVALUE %s MAXVALUE %s START %s CACHE %s %s;', name,
                  seqtypid::regtype, seqincrement, seqmin, seqmax, seqstart, seqcache,
                  CASE WHEN seqcycle THEN 'CYCLE' END),
           format('SELECT setval(%L, last_value, is_called) FROM %s.%I;', name, relnamespace::regnamespace, aside),
           (SELECT string_agg(format('GRANT %s ON SEQUENCE %s TO %s;', privilege_type, name,
                                     CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END), '')
            FROM aclexplode(coalesce(relacl, acldefault('s', relowner))))),
       concat(
           -- This change of nothing waits out those who have drawn from the twin.
           format('ALTER SEQUENCE %s OWNED BY NONE;', name),
           format('SELECT setval(%L, last_value, is_called) FROM %s;',
                  relnamespace::regnamespace || '.' || aside, name),
           format('DROP SEQUENCE %s;', name),
           format('ALTER SEQUENCE %s.%I RENAME TO %I;', relnamespace::regnamespace, aside, relname))
FROM owned WHERE deptype = 'i'
