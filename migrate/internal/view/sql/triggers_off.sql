-- The settings under which an INSERT into the table runs as a replica's, each as a code and a message.
WITH off(pattern) AS (VALUES ('session_replication_role=replica'))
SELECT 'triggers_off', 'a view would lose rows, because session_replication_role is replica for ' || whom FROM (
    SELECT 'this session' WHERE current_setting('session_replication_role') = 'replica'
    UNION
    SELECT CASE setrole WHEN 0 THEN 'the database' ELSE 'role ' || setrole::regrole END FROM pg_db_role_setting, off
    WHERE setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))
      AND pattern = ANY (lower(setconfig::text)::text[])
      AND (setrole = 0 OR has_any_column_privilege(setrole, {{.OID}}::oid, 'INSERT'))
    UNION
    SELECT 'function ' || oid::regprocedure FROM pg_proc, off
    WHERE CASE WHEN pattern = ANY (lower(proconfig::text)::text[])
               THEN prosrc ~* ('(insert\s+into|copy)' || {{template "named" .}}) END
) settings(whom) ORDER BY 2
