-- The rows, the streams, the lowest version, and the rows that fail each check.
SELECT count(*), count(*) FILTER (WHERE version_before IS NULL AND version IS NOT NULL), coalesce(min(version), -1),
       ARRAY[{{range $i, $check := .Checks}}{{if $i}},
             {{end}}count(*) FILTER (WHERE {{.Where}}){{end}}]::bigint[]
FROM {{template "checked" .}}
