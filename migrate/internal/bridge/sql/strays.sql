SELECT stream, version, NULL::bigint AS position, since,
       CASE WHEN (SELECT count(*) FROM {{.Log}}.bridged_tables) > 1 THEN format('in %I.%I, ', table_schema, table_name)
            ELSE '' END ||
       CASE WHEN s.key - '' = '{}' THEN reason
            ELSE format('the row %s: %s', left((s.key - '')::text, 200), reason) END AS detail
FROM {{.Log}}.strays s JOIN {{.Log}}.bridged_tables ON n = (s.key -> '')::integer
WHERE kind = {{literal .Kind}}{{if .Only}} AND n = {{.Only}}{{end}}
