{{if .Key -}}
{{template "left_out_function" .}};
REVOKE ALL ON FUNCTION {{.Log}}.legacy_left_out FROM PUBLIC;
CREATE OR REPLACE TRIGGER legacy_left_out BEFORE INSERT ON {{.Log}}.events
FOR EACH ROW WHEN (NEW.append_size IS NOT NULL AND NEW.versions <> '{}') EXECUTE FUNCTION {{.Log}}.legacy_left_out()
{{- else -}}
DROP FUNCTION IF EXISTS {{.Log}}.legacy_left_out CASCADE
{{- end}}
