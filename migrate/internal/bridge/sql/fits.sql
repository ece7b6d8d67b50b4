-- How many rows have an event with their stream, version and type, and how many could.
SELECT count(t.position),
       least(count(*), (SELECT count(*) FROM {{.Log}}.tags WHERE version IS NOT NULL AND {{.Owns "tag"}}))
FROM {{template "settled_rows" .}} r
LEFT JOIN {{.Log}}.tags t ON t.tag = r.tag AND t.version = r.version AND t.type = r.type
