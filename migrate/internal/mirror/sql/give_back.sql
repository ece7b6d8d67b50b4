-- Gives the number of events that seemed to fit the table, and of those whose rows have their stream, version and
-- position; and of those whose rows a trigger has otherwise rewritten. These get an empty digest, which no row has,
-- so that the next copy finds them changed.
-- The statistics rarely know of such new events, and a nested loop over a batch takes seconds. So the one join is a
-- FULL JOIN, which cannot be one.
WITH judged AS MATERIALIZED (
    SELECT at, position, tag, version, {{template "misfit" .}} AS reason
{{- if .Meant}},
           (SELECT ARRAY[{{template "row_fields"}}, r.extra::text] FROM {{.Meant}} r) AS meant,
           e.extra IS NULL AS from_go, e.verbatim AS filled
{{- end}}
    FROM {{template "range_of_events" .}}
), written AS (
    INSERT INTO {{.Source.Quoted}} ({{list .Names}}) OVERRIDING SYSTEM VALUE
    SELECT {{list .Values}}
    FROM {{template "range_of_events" .}}
    WHERE {{template "misfit" .}} IS NULL
    ORDER BY at RETURNING *
), paired AS MATERIALIZED (
    SELECT j.at, j.reason, j.position AS wanted, r.position, r.tag, r.extra,
{{- if .Meant}}
-- An event from Go has no say in the unmapped columns, but for the defaults that the log has kept for it.
           CASE WHEN meant[1] <> {{template "row_fields"}} OR NOT from_go AND meant[2] <> r.extra::text
                  OR EXISTS (SELECT FROM jsonb_object_keys(filled) name
                             WHERE from_go AND (meant[2]::json -> name)::text <> (r.extra -> name)::text)
                THEN '' ELSE {{template "row_digest"}} END AS digest
{{- else}}
           {{template "row_digest"}} AS digest
{{- end}}
    FROM judged j FULL JOIN {{.Source.Over "written" "true"}} r ON r.tag = j.tag AND r.version = j.version
), noted AS (
    INSERT INTO {{.Log}}.returned (position, digest, extra, reason)
    SELECT at, digest, extra, NULL FROM paired
    WHERE at IS NOT NULL AND tag IS NOT NULL AND reason IS NULL AND coalesce(position = wanted, true)
    UNION ALL SELECT at, NULL, NULL, reason FROM judged WHERE reason IS NOT NULL
{{- if .Lost}}
    ON CONFLICT (position) DO UPDATE SET digest = excluded.digest, reason = excluded.reason
{{- end}}
    RETURNING position, digest
{{- if and .Source.Renumber (not .Lost)}}
), renumbered AS (
    INSERT INTO {{.Log}}.renumbered SELECT position, position FROM noted WHERE digest IS NOT NULL
{{- end}}
)
SELECT (SELECT count(*) FROM judged WHERE reason IS NULL), count(digest), count(*) FILTER (WHERE digest = '')
FROM noted
