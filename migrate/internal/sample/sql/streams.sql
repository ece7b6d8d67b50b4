-- The first rows of some streams, which are drawn from pages all over the table. The same rows give the same sample.
SELECT found.*
FROM (SELECT * FROM (SELECT DISTINCT * FROM (SELECT {{list .Stream}} FROM {{.Table.As .Table.Quoted}}
                                             TABLESAMPLE SYSTEM ({{.Share}}) REPEATABLE (0)
                                             WHERE {{.Where}} LIMIT 100000) seen) tributary_seed
      ORDER BY sha256(convert_to(ROW(tributary_seed.*)::text, getdatabaseencoding())) LIMIT {{.Streams}}
     ) tributary_seed({{range $i, $_ := .Stream}}{{if $i}}, {{end}}tributary_{{$i}}{{end}}),
     LATERAL ({{template "rows" .}}{{range $i, $part := .Stream}} AND {{$part}} = tributary_{{$i}}{{end}}
              ORDER BY {{.Version}} LIMIT {{.RowsEach}}) found
