{{range .Tables -}}
CREATE OR REPLACE TRIGGER {{$.Name}} {{$.When}} ON {{.}}
FOR EACH {{$.ForEach}} EXECUTE FUNCTION {{$.Log}}.{{$.Function}}({{literal $.Argument}});
ALTER TABLE {{.}} ENABLE ALWAYS TRIGGER {{$.Name}};
{{end}}
