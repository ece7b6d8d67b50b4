SELECT tgname, tgrelid FROM pg_trigger
WHERE tgfoid = {{literal (.Function "note")}}::regproc AND tgparentid = 0 AND tgrelid NOT IN ({{.Table.Family}})
