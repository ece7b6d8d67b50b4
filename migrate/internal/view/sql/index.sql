CREATE INDEX IF NOT EXISTS {{.Index.Name}} ON {{.Log}}.tags ({{.Index.Definition}}) WHERE version IS NOT NULL;
-- The planner ignores a partial index's statistics. It would expect long streams, and compile each query for 10 ms.
{{range .Computed -}}
CREATE STATISTICS IF NOT EXISTS {{$.Log}}.{{.Name}} ON {{.Definition}} FROM {{$.Log}}.tags;
{{end}}
