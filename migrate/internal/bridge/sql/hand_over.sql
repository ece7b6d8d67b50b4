{{template "save" .}};
UPDATE {{.Log}}.store SET bridged = false;
UPDATE {{.Log}}.bridged_tables SET followed = false
