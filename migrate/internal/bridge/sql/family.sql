UPDATE {{.Log}}.backfill
SET bridge_family = {{.Log}}.family_of({{.Table.OID}}, {{literal (.Log.Qualify "bridge_note")}}::regproc)
