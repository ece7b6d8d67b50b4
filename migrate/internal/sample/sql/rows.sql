SELECT ROW({{range $i, $sql := .Stream}}{{if $i}}, {{end}}{{enclose $sql}}{{end}})::text AS stream,
       {{enclose .Version}}::bigint AS version, ARRAY[{{list .Values}}]::text[] AS held
FROM {{.Table.As .Table.Quoted}} WHERE {{.Where}}
