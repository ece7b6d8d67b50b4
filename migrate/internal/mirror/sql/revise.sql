-- Follows remove_stale. An event whose row differs only in unmapped columns takes those.
UPDATE {{.Log}}.events e SET extra = r.extra, verbatim = r.verbatim
FROM {{.Rows}} r
WHERE {{template "matching" .}} AND e.position IN (SELECT event FROM pg_temp.tributary_stale WHERE only_extra);
{{- if .HasReturned}}

-- An event that a rollback returned knows more than its row: its id, its own tags, its bytes and its times. It takes
-- only the fields in which the row differs from was, the row that the event would make.
CREATE TABLE pg_temp.tributary_revised AS
SELECT DISTINCT ON (e.position) e.position, r.position AS old_position, r.tag, r.version, r.type, r.extra, r.verbatim,
       {{template "row_digest"}} AS digest,
       CASE WHEN e.append_size IS NOT NULL AND {{if .HasID}}r.id = was.id{{else}}true{{end}}
            THEN e.id ELSE r.id END AS id,
       CASE WHEN r.data IS NOT DISTINCT FROM was.data THEN e.data ELSE r.data END AS data,
       CASE WHEN r.metadata IS NOT DISTINCT FROM was.metadata THEN e.metadata ELSE r.metadata END AS metadata,
       CASE WHEN r.occurred_at IS NOT DISTINCT FROM was.occurred_at THEN e.occurred_at
            ELSE r.occurred_at END AS occurred_at,
       coalesce(nullif(r.recorded_at, was.recorded_at), e.recorded_at) AS recorded_at,
-- Where the log has not recorded its own tags, they are those that no rule gives.
       CASE WHEN e.given_tags IS NOT NULL THEN e.tags[2:e.given_tags]
            ELSE ARRAY(SELECT own FROM unnest(e.tags[2:]) own WHERE own <> ALL (derived.tags)) END AS tags,
       e.given_tags
FROM {{.Rows}} r JOIN {{.Log}}.events e ON {{template "matching" .}},
LATERAL (SELECT {{.Tags}} AS tags
         FROM (SELECT e.tags[1] AS tag, e.type, e.data, e.metadata, e.extra) r OFFSET 0) derived,
{{- if .Reversible}}
LATERAL (SELECT was.id, was.data, was.metadata, was.occurred_at, was.recorded_at
         FROM (SELECT e.position, e.type, e.tags[1] AS tag, e.versions[1] AS version) t, LATERAL {{.Was}} was) was
{{- else}}
LATERAL (SELECT e.id, e.data, e.metadata, NULL::timestamptz AS occurred_at, e.recorded_at) was
{{- end}}
WHERE e.position IN (SELECT event FROM pg_temp.tributary_stale WHERE returned) ORDER BY e.position;
UPDATE pg_temp.tributary_revised r
SET tags = r.tag || array_remove(r.tags, r.tag)
                 || ARRAY(SELECT other FROM unnest({{.Tags}}) other WHERE other <> ALL (r.tag || r.tags)),
    given_tags = given_tags - (r.tag = ANY (r.tags))::integer;

UPDATE pg_temp.tributary_stale SET only_extra = true
FROM pg_temp.tributary_revised r JOIN {{.Log}}.events e USING (position)
WHERE event = e.position
  AND (r.tag, r.version, r.type, r.id, r.data, r.metadata, r.occurred_at, r.recorded_at) IS NOT DISTINCT FROM
      (e.tags[1], e.versions[1], e.type, e.id, e.data, e.metadata, e.occurred_at, e.recorded_at);

WITH late AS (DELETE FROM {{.Log}}.late_tags WHERE position IN (SELECT position FROM pg_temp.tributary_revised)
              RETURNING position, tag)
DELETE FROM {{.Log}}.tags WHERE (position, tag) IN (
    SELECT position, unnest(e.tags) FROM {{.Log}}.events e JOIN pg_temp.tributary_revised USING (position)
    UNION ALL TABLE late);
INSERT INTO {{.Log}}.tags (tag, version, position, type)
SELECT unnest(tags), unnest(ARRAY[version]), position, type FROM pg_temp.tributary_revised;
-- An event from Go has no extra. What its row holds is kept beside the digest.
UPDATE {{.Log}}.events e
SET (id, type, tags, versions, data, metadata, occurred_at, recorded_at, verbatim) =
    (r.id, r.type, r.tags, ARRAY[r.version], r.data, r.metadata, r.occurred_at, r.recorded_at, r.verbatim),
    extra = CASE WHEN append_size IS NULL THEN r.extra END, given_tags = r.given_tags
FROM pg_temp.tributary_revised r WHERE e.position = r.position;
UPDATE {{.Log}}.returned back SET digest = r.digest, extra = r.extra, content = NULL
FROM pg_temp.tributary_revised r WHERE back.position = r.position;
UPDATE {{.Log}}.renumbered n SET old_position = r.old_position
FROM pg_temp.tributary_revised r WHERE n.position = r.position;
DROP TABLE pg_temp.tributary_revised;
{{- end}}
{{- if .NewColumns}}

-- The table has other columns than before. That is no change to its rows.
DELETE FROM pg_temp.tributary_stale WHERE only_extra;
{{- end}}
