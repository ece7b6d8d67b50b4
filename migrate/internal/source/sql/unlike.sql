-- Reads a mapped row back through some likenesses, and describes the first column that is not as it was held.
-- Each OFFSET keeps a value from being computed more than once.
(SELECT CASE WHEN held <> shown THEN (
            SELECT format('column %s holds %s, and would show %s',
                          name, coalesce(to_json(left(was, 40))::text, 'NULL'),
                          coalesce(to_json(left(would_be, 40))::text, 'NULL'))
            FROM unnest(ARRAY[{{range $i, $l := .}}{{if $i}}, {{end}}{{literal .Quoted}}{{end}}], held, shown)
                 each_column(name, was, would_be)
            WHERE was IS DISTINCT FROM would_be LIMIT 1) END
         FROM (SELECT held, ARRAY[{{range $i, $l := .}}{{if $i}},
                                  {{end}}({{.Value}})::text COLLATE "C"{{end}}] AS shown
               FROM (SELECT tag, version, position, type OFFSET 0) t,
                    (SELECT id, data, metadata, occurred_at, recorded_at, extra, verbatim OFFSET 0) e
               OFFSET 0) both_ways)
