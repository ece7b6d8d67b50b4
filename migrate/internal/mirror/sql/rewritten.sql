-- The events whose rows a trigger has rewritten in this rollback. See give_back.sql.
SELECT {{streamOf "tags[1]"}} AS stream, versions[1] AS version, position, '' AS detail
FROM {{.Log}}.returned JOIN {{.Log}}.events USING (position) WHERE digest = ''
