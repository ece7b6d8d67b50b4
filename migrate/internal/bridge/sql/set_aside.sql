SELECT FROM {{.Log}}.strays tributary_stray
WHERE tributary_stray.kind = 'set_aside' AND
{{- if .Source.HasLinks}} (tributary_stray.key = {{.KeyOfRow}} OR {{.Row}}.tributary_link IS NULL AND
{{- end}} tributary_stray.key = {{.Key.Of .Row}}{{if .Source.HasLinks}}){{end}}
