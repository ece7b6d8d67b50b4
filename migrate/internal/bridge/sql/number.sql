-- The number of the table $1, if it has been renamed. Its trigger goes with it, and a restore gives it another OID.
SELECT min(n) FROM {{.Log}}.bridged_tables
WHERE table_oid = $1 AND to_regclass(format('%I.%I', table_schema, table_name)) IS NULL
   OR followed AND EXISTS (
       SELECT FROM pg_trigger JOIN ({{template "generated" .}}) generated ON generated.oid = tgfoid
       WHERE tgrelid = $1 AND proname = 'bridge_note_' || n)
   AND NOT EXISTS (SELECT FROM pg_inherits WHERE inhrelid = $1 AND inhparent IN ({{template "watched" .}}))
