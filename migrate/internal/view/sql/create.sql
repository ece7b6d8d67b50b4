ALTER TABLE {{.Origin}} RENAME TO {{ident .KeptName}};
-- A table refuses a row whose generated value fails. The view has the event already, and shows NULL.
{{range .Generators -}}
CREATE FUNCTION {{.Signature}} RETURNS {{.Returns}} LANGUAGE plpgsql STABLE AS
{{literal .Guarded}};
GRANT EXECUTE ON FUNCTION {{.Signature}} TO PUBLIC;
{{end -}}
{{if .Frozen}}{{template "types" .}}
{{end -}}
CREATE VIEW {{.Origin}} AS
{{template "query" .}};
{{- range $column := .Columns}}{{with $.Default .}}
ALTER VIEW {{$.Origin}} ALTER {{$column.Quoted}} SET DEFAULT {{.}};
{{- end}}{{end}}
{{- range .Bound}}
CREATE FUNCTION {{.Signature}} RETURNS {{.Returns}} LANGUAGE sql STABLE
RETURN {{.Body}};
GRANT EXECUTE ON FUNCTION {{.Signature}} TO PUBLIC;
{{- end}}

-- Two triggers take INSERT, in the order of their names. The first holds the row to the table's constraints; those
-- are other people's code, so it runs with the caller's rights. The second appends, with those of the view's owner.
CREATE OR REPLACE FUNCTION {{.Log}}.legacy_check() RETURNS trigger LANGUAGE plpgsql AS
{{literal .CheckBody}};
CREATE OR REPLACE FUNCTION {{.Log}}.legacy_insert() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
{{template "settings"}} SET TimeZone FROM CURRENT AS
{{literal .AppendBody}};
CREATE TRIGGER tributary_1_check INSTEAD OF INSERT ON {{.Origin}}
FOR EACH ROW EXECUTE FUNCTION {{.Log}}.legacy_check();
CREATE TRIGGER tributary_2_append INSTEAD OF INSERT ON {{.Origin}}
FOR EACH ROW EXECUTE FUNCTION {{.Log}}.legacy_insert();
CREATE TRIGGER tributary_never_change INSTEAD OF UPDATE OR DELETE ON {{.Origin}}
FOR EACH ROW EXECUTE FUNCTION {{.Log}}.refuse_change();
