-- Joins rows and events. A pair's detail is NULL where they agree.
SELECT r.found, e.position AS event, coalesce(r.stream, {{streamOf "e.tags[1]"}}) AS stream,
       coalesce(r.version, e.versions[1]) AS version, coalesce(e.position, r.position) AS position,
       CASE WHEN e.position IS NULL THEN 'missing from the log'
            WHEN r.found IS NULL THEN 'not in the table'
{{- if .Source.Bridged}}
-- Old code may have changed the unmapped columns, and the log has not followed.
            WHEN e.content IS NOT NULL THEN
                CASE WHEN e.content <> {{.Log}}.content_digest(r.type, r.data, r.metadata, r.occurred_at)
                     THEN 'has been changed since it was written' END
{{- end}}
            WHEN e.digest IS NOT NULL THEN
                CASE WHEN e.digest <> {{template "row_digest"}} THEN 'differs from the row that the rollback wrote' END
            ELSE 'differs in ' || nullif(concat_ws(', ',
                CASE WHEN e.tags[1] IS DISTINCT FROM r.tag THEN 'stream' END,
                CASE WHEN e.versions IS DISTINCT FROM ARRAY[r.version::bigint] THEN 'version' END,
                CASE WHEN e.type IS DISTINCT FROM r.type THEN 'type' END,
                CASE WHEN e.data IS DISTINCT FROM r.data THEN 'data' END,
                CASE WHEN e.metadata IS DISTINCT FROM r.metadata THEN 'metadata' END,
                CASE WHEN e.id IS DISTINCT FROM r.id THEN 'id' END,
                CASE WHEN e.occurred_at IS DISTINCT FROM r.occurred_at THEN 'occurred_at' END,
                CASE WHEN e.recorded_at <> r.recorded_at THEN 'recorded_at' END
{{- if not .Source.Bridged}},
                CASE WHEN e.extra::text IS DISTINCT FROM r.extra::text THEN 'extra' END,
                CASE WHEN e.verbatim IS DISTINCT FROM r.verbatim THEN 'verbatim' END
{{- end}}
{{- if .IgnoreTags}}
{{- else if .HasRules}},
                CASE WHEN NOT (SELECT got @> want AND got <@ want FROM (
                    SELECT e.tags || ARRAY(SELECT tag FROM {{.Log}}.late_tags l WHERE l.position = e.position) AS got,
                           {{.Tags}} AS want
{{- if .Source.Bridged}}
                    FROM (SELECT r.tag, r.type, r.data, r.metadata, e.extra) r
{{- end}} OFFSET 0) sets) THEN 'tags' END
{{- else}},
                CASE WHEN cardinality(e.tags) <> 1 THEN 'tags' END
{{- end}}
{{- if .Source.Renumber}},
                CASE WHEN n.position IS NULL OR n.old_position IS DISTINCT FROM r.position THEN 'old position' END
{{- end}}), '')
       END AS detail
FROM (SELECT true AS found, * FROM {{.Rows}} source) r
FULL JOIN {{template "copies" .}} e
ON {{template "matching" .}}
{{- if .Source.Renumber}}
LEFT JOIN {{.Log}}.renumbered n ON n.position = e.position
{{- end}}
