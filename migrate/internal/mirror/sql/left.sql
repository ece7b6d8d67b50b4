-- The events that this rollback leaves in the log.
SELECT CASE WHEN versions <> '{}' THEN {{streamOf "tags[1]"}} END AS stream, versions[1] AS version, position,
       reason AS detail
FROM {{.Log}}.returned JOIN {{.Log}}.events USING (position)
WHERE reason IS NOT NULL
  AND (position > (SELECT position_floor FROM {{.Log}}.store) OR position IN (TABLE pg_temp.tributary_lost))
