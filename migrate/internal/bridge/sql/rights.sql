-- The statements that give the generated functions their owners, and let the log's owner call them.
WITH generated AS (
    SELECT * FROM ({{template "generated" .}}) g WHERE proname ~ '^bridge_rows$|_{{.N}}$'
), owners AS (
    SELECT (SELECT relowner FROM pg_class WHERE oid = {{literal (.Log.Qualify "gate")}}::regclass)::regrole AS of_log,
           relowner::regrole AS of_table, relforcerowsecurity AS forced
    FROM pg_class WHERE oid = {{.Table.OID}})
SELECT format('ALTER FUNCTION %s OWNER TO %s', oid::regprocedure,
              CASE WHEN proname ~ 'insert' AND NOT forced THEN of_table ELSE of_log END)
FROM generated, owners WHERE current_setting('is_superuser')::boolean
UNION ALL
SELECT format('GRANT EXECUTE ON FUNCTION %s TO %s', oid::regprocedure, of_log)
FROM generated, owners
