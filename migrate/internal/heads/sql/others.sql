-- What the sample says of the other columns: "position" for one that has the last row's, "idle" for one that
-- never varies or is a version that lags, and else "state".
WITH pairs AS MATERIALIZED (
    SELECT h.*, {{with .Position}}e.{{.Quoted}}{{else}}NULL::bigint{{end}} AS tributary_position
    FROM {{template "sample" .}},
    LATERAL (SELECT * FROM {{.Table}} h WHERE {{.Match}} LIMIT 1) h,
    LATERAL (SELECT * FROM {{.Events}} e WHERE e.{{.Version}} = h.{{.Counter}}::bigint - {{.Ahead}}
             {{- range .Parts}} AND e.{{.}} = tributary_row.{{.}}{{end}} LIMIT 1) e)
SELECT unnest(ARRAY[
{{- range $i, $c := .Others}}{{if $i}},{{end}}
    CASE
{{- if eq .Kind "integer"}}
         WHEN bool_and(({{.Quoted}} = tributary_position) IS TRUE) THEN 'position'
         WHEN bool_and({{.Quoted}} BETWEEN -1 AND {{$.Counter}}) THEN 'idle'
{{- end}}
         WHEN count(DISTINCT md5({{.Quoted}}::text)) <= 1 THEN 'idle' ELSE 'state' END
{{- end}}]::text[])
FROM pairs
