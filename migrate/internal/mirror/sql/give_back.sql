-- Gives the number of events that seemed to fit the table, and of those whose rows read back as written.
WITH judged AS MATERIALIZED (
    SELECT at, position, tag, version, CASE {{template "when_not_in_one_stream"}}
{{- range .Columns}}
        WHEN {{.Original}} IS NOT NULL AND {{.Value}} IS NULL
        THEN {{literal (printf "column %s cannot hold its %s" .Quoted .Field)}}
{{- end}} END AS reason
    FROM {{template "range_of_events" .}}
), written AS (
    INSERT INTO {{.Source.Quoted}} ({{list .Names}}) OVERRIDING SYSTEM VALUE
    SELECT {{list .Values}}
    FROM {{template "range_of_events" .}}
    WHERE at IN (SELECT at FROM judged WHERE reason IS NULL) ORDER BY at RETURNING *
), noted AS (
    INSERT INTO {{.Log}}.returned (position, digest, extra, reason)
    SELECT j.at, {{template "row_digest"}}, r.extra, NULL
    FROM judged j JOIN {{.Source.Over "written" "true"}} r ON r.tag = j.tag AND r.version = j.version
    WHERE reason IS NULL AND coalesce(r.position = j.position, true)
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
