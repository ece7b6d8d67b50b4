-- The triggers that fire for a row that is put into the table, other than the fence.
WITH family AS ({{.Source.Family}})
SELECT DISTINCT quote_ident(tgname) FROM pg_trigger
WHERE tgrelid IN (TABLE family) AND tgtype & 4 > 0 AND NOT tgisinternal AND tgenabled IN ('O', 'A')
  AND tgfoid <> {{literal (.Log.Qualify "refuse_legacy_write")}}::regproc
ORDER BY 1
