ALTER TABLE {{.Origin}} RENAME TO {{ident .KeptName}};
CREATE VIEW {{.Origin}} AS
{{template "query" .}};
{{- range .Columns}}{{if and .Fallback (not .Identity) (not .Generated)}}
ALTER VIEW {{$.Origin}} ALTER {{.Quoted}} SET DEFAULT {{.Fallback}};
{{- end}}{{end}}

-- Two triggers take INSERT, in the order of their names. The first holds the row to the table's constraints; those
-- are other people's code, so it runs with the caller's rights. The second appends, with those of the view's owner.
CREATE OR REPLACE FUNCTION {{.Log}}.legacy_check() RETURNS trigger LANGUAGE plpgsql AS
{{literal .CheckBody}};
CREATE OR REPLACE FUNCTION {{.Log}}.legacy_insert() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET standard_conforming_strings = on
SET TimeZone FROM CURRENT SET DateStyle FROM CURRENT SET IntervalStyle FROM CURRENT
SET extra_float_digits FROM CURRENT SET bytea_output FROM CURRENT AS
{{literal .AppendBody}};
CREATE TRIGGER tributary_1_check INSTEAD OF INSERT ON {{.Origin}}
FOR EACH ROW EXECUTE FUNCTION {{.Log}}.legacy_check();
CREATE TRIGGER tributary_2_append INSTEAD OF INSERT ON {{.Origin}}
FOR EACH ROW EXECUTE FUNCTION {{.Log}}.legacy_insert();
CREATE TRIGGER tributary_never_change INSTEAD OF UPDATE OR DELETE ON {{.Origin}}
FOR EACH ROW EXECUTE FUNCTION {{.Log}}.refuse_change();
