-- The rows are in the tables $1 at the places $2. $3 has each column's values in turn: NULL to leave it as it is,
-- an empty text for NULL, or else = and the value.
UPDATE {{.Table}} t
SET {{range $i, $c := .Columns}}{{if $i}},
    {{end}}{{.Quoted}} = CASE WHEN u.v{{$i}} IS NULL THEN t.{{.Quoted}}
                              ELSE substr(nullif(u.v{{$i}}, ''), 2)::{{.Type}} END
{{- end}}
FROM unnest($1::text[]::oid[], $2::text[]::tid[]
{{- range $i, $c := .Columns}}, ($3::text[])[{{$i}} * {{$.Rows}} + 1:({{$i}} + 1) * {{$.Rows}}]{{end}})
     WITH ORDINALITY u(relation, place{{range $i, $c := .Columns}}, v{{$i}}{{end}}, n)
WHERE t.ctid = ANY ($2::text[]::tid[]) AND t.tableoid = u.relation AND t.ctid = u.place
RETURNING u.n, t.tableoid::text, t.ctid::text
