-- The statements that give the generated functions their owners, and let the log's owner call them.
WITH owners AS (
    SELECT (SELECT relowner FROM pg_class WHERE oid = {{literal (.Log.Qualify "gate")}}::regclass)::regrole AS of_log,
           relowner::regrole AS of_table, relforcerowsecurity AS forced
    FROM pg_class WHERE oid = {{.Table.OID}})
SELECT format('ALTER FUNCTION %s OWNER TO %s', oid::regprocedure,
              CASE WHEN proname = 'bridge_insert' AND NOT forced THEN of_table ELSE of_log END)
FROM ({{template "generated" .}}) generated, owners WHERE current_setting('is_superuser')::boolean
UNION ALL
SELECT format('GRANT EXECUTE ON FUNCTION %s TO %s', oid::regprocedure, of_log)
FROM ({{template "generated" .}}) generated, owners
