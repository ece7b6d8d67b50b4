-- The rows, the streams, those that begin at 0 and at 1, and the rows that fail each check.
SELECT count(*), count(*) FILTER (WHERE version_before IS NULL AND version IS NOT NULL),
       count(*) FILTER (WHERE version_before IS NULL AND version = 0),
       count(*) FILTER (WHERE version_before IS NULL AND version = 1),
       ARRAY[{{range $i, $check := .Checks}}{{if $i}},
             {{end}}count(*) FILTER (WHERE {{.Where}}){{end}}]::bigint[]
FROM {{template "checked" .}}
