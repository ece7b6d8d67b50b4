-- The position's sequences, each with something else that draws from it.
WITH family AS ({{.Source.Family}}), sequences AS ({{.Source.PositionSequences}}), fed AS (
    SELECT refobjid AS sequence, adrelid AS relation, adnum AS attnum
    FROM pg_depend JOIN pg_attrdef a ON classid = a.tableoid AND objid = a.oid
    WHERE refclassid = 'pg_class'::regclass AND refobjid IN (TABLE sequences)
    UNION
    SELECT objid, refobjid, refobjsubid FROM pg_depend
    WHERE classid = 'pg_class'::regclass AND refclassid = classid AND objid IN (TABLE sequences))
SELECT format('%s also feeds %s', sequence::regclass, pg_describe_object(c.tableoid, relation, attnum))
FROM fed JOIN pg_class c ON c.oid = relation
WHERE relkind <> 'v' AND NOT relispartition
  AND (relation NOT IN (TABLE family) OR relation = {{.Source.OID}} AND attnum <> {{.Position.Number}})
UNION
SELECT format('%s also feeds %s', refobjid::regclass, pg_describe_object(classid, objid, 0)) FROM pg_depend
WHERE classid = 'pg_type'::regclass AND refclassid = 'pg_class'::regclass AND refobjid IN (TABLE sequences)
  AND deptype = 'n'
ORDER BY 1
