-- The sequences that feed the columns of some tables, whose OIDs are given as SQL.
SELECT refobjsubid AS attnum, objid AS sequence FROM pg_depend JOIN pg_sequence ON seqrelid = objid
WHERE classid = 'pg_class'::regclass AND refclassid = 'pg_class'::regclass AND refobjid IN ({{.}})
UNION
SELECT adnum, refobjid FROM pg_attrdef JOIN pg_depend ON objid = pg_attrdef.oid JOIN pg_sequence ON seqrelid = refobjid
WHERE classid = 'pg_attrdef'::regclass AND refclassid = 'pg_class'::regclass AND adrelid IN ({{.}})
