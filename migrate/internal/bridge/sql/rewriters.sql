-- The triggers that run before a row is inserted.
SELECT DISTINCT quote_ident(tgname) FROM pg_trigger
WHERE tgrelid IN ({{.Table.Family}}) AND tgtype & 7 = 7 AND tgenabled IN ('O', 'A') ORDER BY 1
