(SELECT stream, tag, version, type, data, metadata, position, id, occurred_at, recorded_at, extra, verbatim,
        key_parts, hyphenated, {{if .ReadBack}}{{template "unlike" .ReadBack}}{{else}}NULL::text{{end}} AS unlike
 FROM (SELECT {{with .Prefix}}{{literal .}} || stream AS {{end}}stream,
              {{literal (print streamPrefix .Prefix)}} || stream AS tag,
              version, type, data, metadata, position,
              coalesce(id, {{.DerivedID}}) AS id,
              occurred_at, coalesce(recorded_at, occurred_at) AS recorded_at, extra, verbatim,
              key_parts, hyphenated, held
       FROM (SELECT {{list .Mapped}},
                    ARRAY[{{range $i, $l := .ReadBack}}{{if $i}}, {{end}}{{.Quoted}}::text COLLATE "C"{{end -}}
                    ]::text[] AS held
             FROM {{.From}} WHERE {{.Condition}}) mapped) event)
