UPDATE {{.Log}}.bridged_tables SET family = {{.Log}}.family_of({{.Table.OID}}, {{literal (.Function "note")}}::regproc)
WHERE n = {{.N}}
