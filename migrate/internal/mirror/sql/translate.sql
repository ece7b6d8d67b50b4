-- The position to read after, for the old position $1. Of several rows at $1 itself, the reader may have handled
-- only one.
SELECT coalesce(min(position) - 1, (SELECT max(position) FROM {{.Log}}.renumbered), 0) FROM {{.Log}}.renumbered
WHERE old_position IS NULL OR old_position > $1
   OR old_position = $1 AND (SELECT count(*) FROM {{.Log}}.renumbered WHERE old_position = $1) > 1
