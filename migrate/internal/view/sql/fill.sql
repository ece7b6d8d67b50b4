-- Gives each event from Go the defaults that vary, such as the id of its transaction.
{{if .Columns -}}
CREATE OR REPLACE FUNCTION {{.Log}}.legacy_defaults() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
{{template "settings"}} AS
{{literal .Body}};
REVOKE ALL ON FUNCTION {{.Log}}.legacy_defaults FROM PUBLIC;
CREATE OR REPLACE TRIGGER legacy_defaults BEFORE INSERT ON {{.Log}}.events
FOR EACH ROW WHEN (NEW.append_size IS NOT NULL AND NEW.versions <> '{}') EXECUTE FUNCTION {{.Log}}.legacy_defaults()
{{- else -}}
DROP FUNCTION IF EXISTS {{.Log}}.legacy_defaults CASCADE
{{- end}}
