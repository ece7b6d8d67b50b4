CASE WHEN {{.Extra}} IS NULL THEN ({{.Otherwise}})::{{.Type}}
{{- if .IsHstore}}
-- An event of schema version 7 has it only as an object. The function that builds one has the type's name.
     WHEN json_typeof({{.Extra}} -> {{literal .Name}}) = 'object' THEN (
         SELECT {{.Type}}(coalesce(array_agg(key), '{}'), coalesce(array_agg(value), '{}'))
         FROM json_each_text({{.Extra}} -> {{literal .Name}}))
{{- end}}
-- The whole expression takes the subquery's name, which an ORDER BY around it must not find.
     ELSE (SELECT {{.Quoted}} AS unmapped FROM json_to_record({{.Extra}}) kept({{.Quoted}} {{.Type}})) END
