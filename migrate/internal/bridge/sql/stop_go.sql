-- An open log takes nothing more until a sweep has found the rows that it may have missed.
INSERT INTO {{.Log}}.queue
SELECT pg_current_xact_id(), '-infinity', '?', {{.Key.Bare}} FROM {{.Log}}.bridged_tables, {{.Log}}.bridge_state({{.N}})
WHERE n = {{.N}} AND followed AND (fault IS NOT NULL OR regrouped OR key <> {{array .KeyNames}} OR {{.Remapped}})
