-- Each event in a stream beside its row, where the log does not yet allow for that row being as it is, or gone.
{{$brake := .Brake.Shared 2 -}}
{{if $brake.Rate -}}
-- A slow scan must not be repeated for each event.
SET LOCAL enable_nestloop = off;
{{end -}}
CREATE TEMP TABLE tributary_differences ON COMMIT DROP AS
WITH pairs AS (
    SELECT e.position, e.tags[1] AS tag, e.versions[1] AS version, r.extra,
           r.tag IS NULL AS gone, back.reason IS NOT NULL AS known_gone,
           back.position IS NULL AND r.tag IS NOT NULL AND (r.id <> e.id OR r.recorded_at <> e.recorded_at
               OR r.position IS DISTINCT FROM n.old_position) AS restamped,
           CASE WHEN r.tag IS NOT NULL THEN {{.Digest}} END AS digest,
           {{.Log}}.content_digest(r.type, r.data, r.metadata, r.occurred_at) AS content,
           coalesce(back.content, {{.Log}}.content_digest(e.type, e.data, e.metadata, e.occurred_at)) AS known_content
    FROM {{$brake.On (.Log.Qualify "events")}} e LEFT JOIN {{.Log}}.returned back USING (position)
    LEFT JOIN {{.Log}}.renumbered n USING (position)
    LEFT JOIN {{$brake.On (.Body "settled_rows")}} r ON r.tag = e.tags[1] AND r.version = e.versions[1]
-- An event that a rollback left in the log has never had a row.
    WHERE e.versions <> '{}' AND {{.Owns "e.tags[1]"}} AND coalesce(back.reason = {{literal .Deleted}}, true))
SELECT DISTINCT ON (position) * FROM pairs WHERE gone <> known_gone OR content <> known_content OR restamped
{{- if $brake.Rate}};
RESET enable_nestloop
{{- end}}
