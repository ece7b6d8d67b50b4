-- The sequences that no column owns or draws from.
SELECT oid, relname, relnamespace, relowner FROM pg_class c WHERE relkind = 'S' AND NOT EXISTS (
    SELECT FROM pg_depend
    WHERE refclassid = c.tableoid AND (classid = c.tableoid AND objid = c.oid
                                       OR classid = 'pg_attrdef'::regclass AND refobjid = c.oid))
