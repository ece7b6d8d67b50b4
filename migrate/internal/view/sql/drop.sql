DROP VIEW {{.Source.Origin}};
DROP FUNCTION {{.Log}}.legacy_check, {{.Log}}.legacy_insert;
ALTER TABLE {{.Source.Quoted}} RENAME TO {{ident .Source.Name}}
