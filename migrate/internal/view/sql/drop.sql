DROP VIEW {{.Source.Origin}};
DROP FUNCTION {{.Log}}.legacy_check, {{.Log}}.legacy_insert;
DROP FUNCTION IF EXISTS {{.Log}}.legacy_types;
ALTER TABLE {{.Source.Quoted}} RENAME TO {{ident .Source.Name}}
