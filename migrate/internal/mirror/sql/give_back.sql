-- Gives the number of events that seemed to fit the table, and of those whose rows read back as written.
WITH judged AS MATERIALIZED (
    SELECT position, tag, version, CASE {{template "when_not_in_one_stream"}}
{{- range .Columns}}
        WHEN {{.Original}} IS NOT NULL AND {{.Value}} IS NULL
        THEN {{literal (printf "column %s cannot hold its %s" .Quoted .Field)}}
{{- end}} END AS reason
    FROM {{template "range_of_events" .}}
), written AS (
    INSERT INTO {{.Source.Quoted}} ({{list .Names}}) OVERRIDING SYSTEM VALUE
    SELECT {{list .Values}}
    FROM {{template "range_of_events" .}}
    WHERE position IN (SELECT position FROM judged WHERE reason IS NULL) ORDER BY position RETURNING *
), noted AS (
    INSERT INTO {{.Log}}.returned (position, digest, extra, reason)
    SELECT j.position, {{template "row_digest"}}, r.extra, NULL
    FROM judged j JOIN {{.Source.Over "written" "true"}} r ON r.tag = j.tag AND r.version = j.version
    WHERE reason IS NULL AND coalesce(r.position = j.position, true)
    UNION ALL SELECT position, NULL, NULL, reason FROM judged WHERE reason IS NOT NULL
    RETURNING position, digest
{{- if .Source.Renumber}}
), renumbered AS (
    INSERT INTO {{.Log}}.renumbered SELECT position, position FROM noted WHERE digest IS NOT NULL
{{- end}}
)
SELECT (SELECT count(*) FROM judged WHERE reason IS NULL), count(digest) FROM noted
