{{define "stored" -}}
LATERAL (SELECT substr(tags[1], strpos(tags[1], ':') + 1 + length({{literal .Prefix}})) AS stream,
                versions[1] AS version
         FROM {{.Log}}.events WHERE id = {{.Of}} OFFSET 0)
{{- end}}
{{define "last_version" -}}
coalesce((SELECT version FROM {{.Log}}.tags WHERE tag = {{literal (print streamPrefix .Prefix)}} || {{.Of}} COLLATE "C"
          ORDER BY position DESC LIMIT 1), -1)
{{- end}}
