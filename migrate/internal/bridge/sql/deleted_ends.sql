-- The events whose rows have gone, where no row with a later version is left.
SELECT {{streamOf "e.tags[1]"}} AS stream, e.versions[1] AS version, position, '' AS detail
FROM {{.Log}}.returned JOIN {{.Log}}.events e USING (position)
WHERE reason = {{literal .Deleted}} AND {{.Owns "e.tags[1]"}}
  AND NOT EXISTS (SELECT FROM {{.Log}}.tags t WHERE t.tag = e.tags[1] AND t.position > e.position)
