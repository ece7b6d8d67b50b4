-- Reads the tags table alone and looks events up by subquery. With a join, max(position) would scan it all.
{{if .HoldsMore -}}
-- The log's history is not the table's, so old rows come from the table.
SELECT {{list .Columns.Quoted}} FROM {{.Kept}}
UNION ALL
{{end -}}
SELECT {{range $i, $l := .Shown}}{{if $i}},
       {{end}}{{$.Value $l}} AS {{.Quoted}}{{end}}
FROM {{.Log}}.tags t
WHERE version IS NOT NULL AND {{.Log}}.require_open((SELECT writable FROM {{.Log}}.store))
{{- if .Frozen}} AND {{.Log}}.legacy_types(){{end}}
{{- range .Shown}}{{if eq .Field "stream"}}
  AND {{$.Value .}} IS NOT NULL
{{- end}}{{end}}
{{- if .HoldsMore}}
  AND position > (SELECT position_floor FROM {{.Log}}.store)
{{- end}}
