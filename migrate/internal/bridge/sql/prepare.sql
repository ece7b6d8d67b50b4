{{if and .Numbered (not .Source.Renumber) -}}
-- From now on positions can differ from the table's, so each event has its row's on record.
INSERT INTO {{.Log}}.renumbered (position, old_position)
SELECT position, position FROM {{.Log}}.events e
WHERE NOT EXISTS (SELECT FROM {{.Log}}.returned back WHERE back.position = e.position AND digest IS NULL)
ON CONFLICT (position) DO NOTHING;
ANALYZE {{.Log}}.renumbered;
{{end -}}
UPDATE {{.Log}}.returned back SET content = {{.Log}}.content_digest(r.type, r.data, r.metadata, r.occurred_at)
FROM {{.Log}}.events e JOIN {{.Mapped "true"}} r ON r.tag = e.tags[1] AND r.version = e.versions[1]
WHERE back.position = e.position AND digest IS NOT NULL AND content IS NULL
  AND EXISTS (SELECT FROM {{.Log}}.returned WHERE digest IS NOT NULL AND content IS NULL)
