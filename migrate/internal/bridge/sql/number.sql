-- The number of the table $1, by its own trigger, which goes with it when it is renamed.
SELECT max(substr(proname, length('bridge_note_') + 1)::integer)
FROM pg_trigger JOIN ({{template "generated" .}}) generated ON generated.oid = tgfoid
WHERE tgrelid = $1
  AND NOT EXISTS (SELECT FROM pg_inherits WHERE inhrelid = $1 AND inhparent IN ({{template "watched" .}}))
