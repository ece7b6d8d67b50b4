-- The position to read after, for the old position $1. Of several rows at $1 itself, the reader may have handled
-- only one.
WITH numbers AS NOT MATERIALIZED (
    SELECT n.* FROM {{.Log}}.renumbered n
{{- with .Owns}} JOIN {{$.Log}}.events USING (position), regexp_replace(tags[1], '^late-', '') tag WHERE {{.}}{{end}})
SELECT coalesce(min(position) - 1, (SELECT max(position) FROM numbers), 0) FROM numbers
WHERE old_position IS NULL OR old_position > $1
   OR old_position = $1 AND (SELECT count(*) FROM numbers WHERE old_position = $1) > 1
