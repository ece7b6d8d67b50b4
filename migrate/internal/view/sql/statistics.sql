-- The planner ignores a partial index's statistics. It would expect long streams, and compile each query for 10 ms.
CREATE STATISTICS IF NOT EXISTS {{.Log}}.{{.Name}} ON {{.Definition}} FROM {{.Log}}.tags
