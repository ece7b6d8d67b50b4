-- Adds $2 rows up to the position $3, unless the checkpoint has moved from $1.
UPDATE {{.Log}}.backfill
SET checkpoint = greatest(checkpoint, $3), copied = copied + $2, total = greatest(total, copied + $2)
WHERE checkpoint = $1 RETURNING checkpoint, copied, total
