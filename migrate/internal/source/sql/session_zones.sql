-- The zones that the table's writers may start their sessions in: a writer's own, the database's, and this session's.
SELECT zone FROM (
    SELECT (setrole = 0)::integer, substr(setting, length('TimeZone=') + 1)
    FROM pg_db_role_setting, unnest(setconfig) setting
    WHERE setting ILIKE 'TimeZone=%'
      AND setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_catalog))
      AND CASE setrole WHEN 0 THEN true ELSE has_any_column_privilege(setrole, {{.OID}}::oid, 'INSERT') END
    UNION ALL
    SELECT 2, reset_val FROM pg_settings WHERE name = 'TimeZone'
    UNION ALL
    -- A client's own zone hides the server's, which initdb also gives to the server's log.
    SELECT 3, current_setting('log_timezone') FROM pg_settings WHERE name = 'TimeZone' AND source = 'client'
) zones(rank, zone) ORDER BY rank, zone
