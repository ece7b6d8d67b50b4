-- The constants of an enum are bound to its values, and so read as those are named now.
CREATE OR REPLACE FUNCTION {{.Log}}.legacy_types() RETURNS boolean LANGUAGE sql STABLE
RETURN true
{{- range .Frozen}}
    AND {{$.Log}}.require_type({{literal .Name}}, {{array .Parts}},
{{- if .IsEnum}}
        ARRAY[{{range $i, $value := .Parts}}{{if $i}}, {{end}}{{literal $value}}{{end}}]::{{.Name}}[]::text[])
{{- else}}
        ARRAY(SELECT attname::text FROM pg_attribute
              WHERE attrelid = {{literal .Name}}::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum))
{{- end}}
{{- end}};
GRANT EXECUTE ON FUNCTION {{.Log}}.legacy_types TO PUBLIC;
