-- The rows of a table that joins whose id is an event's, or that of a row in one that joins before it.
SELECT stream, version, position, format('its id is %s', id) AS detail FROM {{.Source.Rows}} r
WHERE id IN ({{range $i, $rows := .Others}}{{if $i}} UNION ALL {{end}}SELECT id FROM {{$rows}} other{{end}})
