-- Gives the number of events that seemed to fit the table, and of those whose rows read back as written.
-- The statistics rarely know of such new events, and a nested loop over a batch takes seconds. So the one join is a
-- FULL JOIN, which cannot be one.
WITH judged AS MATERIALIZED (
    SELECT at, position, tag, version, {{template "misfit" .}} AS reason
    FROM {{template "range_of_events" .}}
), written AS (
    INSERT INTO {{.Source.Quoted}} ({{list .Names}}) OVERRIDING SYSTEM VALUE
    SELECT {{list .Values}}
    FROM {{template "range_of_events" .}}
    WHERE {{template "misfit" .}} IS NULL
    ORDER BY at RETURNING *
), paired AS MATERIALIZED (
    SELECT j.at, j.reason, j.position AS wanted, r.position, r.tag, {{template "row_digest"}} AS digest, r.extra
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
SELECT (SELECT count(*) FROM judged WHERE reason IS NULL), count(digest) FROM noted
