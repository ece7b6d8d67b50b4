-- A code and a message for each thing that relies on the table.
WITH family AS ({{.Source.Family}})
SELECT 'foreign_key', format('the foreign key %I of %s would not cover new events', conname, conrelid::regclass)
FROM pg_constraint
WHERE contype = 'f' AND conparentid = 0 AND (conrelid IN (TABLE family) OR confrelid IN (TABLE family))
UNION
SELECT 'dependent',
       CASE WHEN ev_type = '1' THEN pg_describe_object('pg_class'::regclass, ev_class, 0)
            ELSE pg_describe_object(classid, objid, 0) END
       || ' would stay bound to the kept table, and see no new events'
FROM pg_depend LEFT JOIN pg_rewrite r ON classid = r.tableoid AND r.oid = objid
WHERE deptype = 'n' AND (
    refclassid = 'pg_class'::regclass AND refobjid IN (TABLE family)
        AND classid IN ('pg_rewrite'::regclass, 'pg_proc'::regclass)
    OR refclassid = 'pg_type'::regclass AND classid = 'pg_proc'::regclass
        AND refobjid IN (SELECT reltype FROM pg_class WHERE oid IN (TABLE family)))
UNION
SELECT 'trigger', pg_describe_object(t.tableoid, t.oid, 0) || ' would no longer fire'
FROM pg_trigger t JOIN pg_proc p ON p.oid = tgfoid
WHERE tgrelid IN (TABLE family) AND tgtype & 4 > 0 AND NOT tgisinternal AND tgparentid = 0 AND tgenabled <> 'D'
  AND proname NOT IN ('capture_legacy_write', 'refuse_legacy_write')
  AND tgfoid IS DISTINCT FROM to_regproc({{literal (.Log.Qualify "bridge_note_0")}})
UNION
SELECT 'publication', format('publication %I would carry no new rows of this table', pubname)
FROM pg_publication_tables
WHERE (schemaname, tablename) IN (
    SELECT nspname, relname FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE c.oid IN (TABLE family))
UNION
SELECT 'subscription', 'a subscription writes to the table, and cannot write to a view'
FROM pg_subscription_rel WHERE srrelid IN (TABLE family)
UNION
SELECT 'row_security', 'row security on ' || oid::regclass || ' would no longer apply'
FROM pg_class WHERE oid IN (TABLE family) AND relrowsecurity
UNION
SELECT 'unique_key', 'the log would not enforce the index ' || indexrelid::regclass FROM pg_index
WHERE indrelid = {{.Source.OID}} AND (indisexclusion OR indisunique AND (indpred IS NOT NULL OR indexprs IS NOT NULL))
UNION
SELECT 'child_table', 'the table is part of ' || inhparent::regclass || ', whose rows the view would not be among'
FROM pg_inherits WHERE inhrelid = {{.Source.OID}}
ORDER BY 1, 2
