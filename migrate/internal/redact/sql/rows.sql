-- The fields of row. A CASE keeps the mapping off each row for which it need not work.
{{$selected := "true"}}
{{- with .Source.Condition}}
{{- $selected = printf "EXISTS (SELECT FROM %s WHERE %s)" ($.Source.As "(SELECT tributary_row.*)") .}}
{{- end -}}
SELECT coalesce({{.TableOID}}::text, ''), coalesce({{.Place}}::text, ''), its.selected, coalesce(paired.event, 0),
       coalesce(r.tag, ''), CASE WHEN its.selected THEN r.version::bigint END,
       coalesce(CASE WHEN its.selected THEN r.type END, ''),
       CASE WHEN its.selected THEN r.data END, CASE WHEN its.selected THEN r.metadata END,
       ARRAY[{{range $i, $c := .Cells}}{{if $i}}, {{end}}convert_to(tributary_row.{{.}}::text, 'UTF8'){{end}}]::bytea[],
       CASE WHEN paired.event IS NULL THEN '' ELSE ROW(r.id, r.position, r.occurred_at, r.recorded_at)::text END,
       CASE WHEN paired.event > 0 THEN convert_to(r.extra::text, 'UTF8') END,
       CASE WHEN paired.event > 0 THEN convert_to(r.verbatim::text, 'UTF8') END,
       CASE WHEN paired.event > 0 THEN {{.Digest}} END,
       CASE WHEN paired.event > 0 THEN {{.Log}}.content_digest(r.type, r.data, r.metadata, r.occurred_at) END
FROM {{.Relation}} tributary_row, LATERAL {{.Source.Project "(SELECT tributary_row.*)" "true"}} r,
     LATERAL (SELECT {{$selected}} AS selected) its,
     LATERAL (SELECT CASE WHEN its.selected THEN coalesce(
         (SELECT c.position FROM tributary_chosen c WHERE c.tag = r.tag AND c.version = r.version AND c.in_table),
         (SELECT c.position FROM tributary_chosen c WHERE c.tag = r.tag AND c.version IS NULL AND c.id = r.id))
         END AS event) paired
{{- if .Again}}
WHERE {{.Place}} = ANY (array_remove($1::text[], '')::tid[])
{{- else}}
-- $1 is the stream's tag, $2 the tag and $3 the type that are asked for. Each may be empty.
WHERE CASE WHEN r.tag IN (SELECT tag COLLATE "C" FROM tributary_streams)
           THEN CASE WHEN NOT its.selected OR paired.event > 0 THEN true ELSE {{template "would_be_chosen" .}} END
{{- if .Sweep}}
           WHEN NOT its.selected THEN false
           WHEN NOT EXISTS (SELECT FROM {{.Log}}.tags t WHERE t.tag = r.tag AND t.version = r.version)
                OR r.stream IN (SELECT stream COLLATE "C" FROM {{.Log}}.strays WHERE kind = 'set_aside')
           THEN {{template "would_be_chosen" .}}
{{- end}} END
{{- if not .Sweep}}{{with .Source.StreamKey}}
-- The same streams again, in terms that an index can serve.
  AND ({{range $i, $l := .}}{{if $i}}, {{end}}tributary_row.{{.Quoted}}{{end}}) IN (
      SELECT {{range $i, $l := .}}{{if $i}}, {{end}}({{.Value}})::{{.Type}}{{end}}
      FROM (SELECT overlay(tag PLACING '' FROM length('{{streamPrefix}}') + 1
                           FOR length({{literal $.Source.Prefix}})) AS tag FROM tributary_streams) t)
{{- end}}{{end}}
{{- end}}
{{- define "would_be_chosen" -}}
$3::text IN ('', r.type) AND CASE WHEN $2::text = '' THEN r.tag = $1::text ELSE $2::text = ANY ({{.Tags}}) END
{{- end}}
