(SELECT * FROM (SELECT *, row_number() OVER () AS tributary_nth FROM {{.Rows}} unbraked) numbered
 WHERE CASE WHEN tributary_nth % {{.Step}} > 0 THEN true
{{- with .Unless}}
-- The view pg_locks would be read only once in the statement.
            WHEN EXISTS (SELECT FROM (SELECT (l).* FROM (SELECT pg_lock_status() AS l WHERE tributary_nth > 0) s) locks
                         WHERE {{.}}
                           AND database = (SELECT oid FROM pg_database WHERE datname = current_database())) THEN true
{{- end}}
            ELSE pg_sleep({{.Seconds}}) IS NOT NULL END)
