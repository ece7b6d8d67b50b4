-- The position up to which no data or metadata is a JSON string.
SELECT coalesce(
    (SELECT min(position) - 1 FROM {{.Log}}.events
     WHERE {{template "quoted" "data"}} OR {{template "quoted" "metadata"}}),
    (SELECT max(position) FROM {{.Log}}.events), 0)
{{- define "quoted"}}encode(substr({{.}}, 1, 64), 'escape') ~ '^[[:space:]]*"|^[[:space:]]{64}'{{end}}
