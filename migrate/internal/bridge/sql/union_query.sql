{{range $i, $m := .Members}}{{if $i}}
UNION ALL
{{end -}}
SELECT place, stream, tag, version, type, data, metadata, position, id, occurred_at, recorded_at, extra, verbatim,
       numbered, {{if and (not .Mapping.Prefix) (gt (len $.Members) 1) -}}
       CASE WHEN {{$.Members.Owns . "tag"}} IS NOT FALSE THEN problem ELSE 'a stream id that is another table''s' END
       {{- else}}problem{{end}}, digest
FROM bridge_rows_{{.N}}($1, $2)
{{- if gt (len $.Members) 1}} WHERE EXISTS (SELECT FROM unnest($1) key WHERE key -> '' = '{{.N}}'){{end}}
{{- end}}
