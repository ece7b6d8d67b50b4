-- Some rows of the streams whose key ends in one of $1. Its other parts take values that the sample has.
(SELECT found.*
 FROM (SELECT DISTINCT true{{range $i, $c := .Leading}}, {{$c.Quoted}} AS part_{{$i}}{{end}}
       FROM (SELECT * FROM {{.Sampled}} sampled LIMIT {{.Most}}) sampled LIMIT {{.Kinds}}) kinds,
      unnest($1::text[]::{{.Type}}[]) wanted(id),
      LATERAL (SELECT * FROM {{.Table}} t WHERE t.{{.Last.Quoted}} = wanted.id
               {{- range $i, $c := .Leading}} AND t.{{$c.Quoted}} = kinds.part_{{$i}}{{end}} LIMIT 10) found)
