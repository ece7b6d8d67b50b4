UPDATE {{.Log}}.bridged_tables SET followed = true WHERE n = {{.N}};
-- The sweep has made up for the rows that were missed, or noted by another key than today's.
DELETE FROM {{.Log}}.queue WHERE {{.Mine}} AND (change = '?' OR {{template "old_key" .}});
DELETE FROM {{.Log}}.strays WHERE {{.Mine}} AND {{template "old_key" .}};
-- Those that were set aside may fit now.
INSERT INTO {{.Log}}.queue
SELECT pg_current_xact_id(), (SELECT least(min(noted_at), now()) FROM {{.Log}}.queue) - interval '1 ms', 'I', key
FROM {{.Log}}.strays WHERE {{.Mine}} AND kind = 'set_aside'
{{- define "old_key"}}key <> {{.Key.Bare}} AND NOT key ?& {{array .KeyNames}}{{end}}
