CREATE INDEX {{if .Live}}CONCURRENTLY {{end}}IF NOT EXISTS {{.Name}} ON {{.Log}}.tags ({{.Definition}})
WHERE version IS NOT NULL
