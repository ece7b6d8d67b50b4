{{if .Source.KeepsPositions -}}
(SELECT position AS target, * FROM {{.Rows}} r
 WHERE NOT EXISTS (SELECT FROM {{.Log}}.events e WHERE e.position = r.position))
{{- else -}}
-- A row's place is the greatest in its stream so far, so no row overtakes an earlier version.
(SELECT coalesce({{.Former}}, {{.Checkpoint}} + row_number() OVER (ORDER BY place NULLS FIRST, version, stream))
            AS target, *
 FROM (SELECT *, max({{if .Source.Renumber}}{{.Source.Turn (printf "coalesce(position, %d)" .LastPosition)}}
                    {{- else}}recorded_at{{end}})
                 OVER (PARTITION BY stream ORDER BY version) AS place
       FROM {{.Rows}} source) r
 WHERE NOT EXISTS (SELECT FROM {{.Log}}.tags t WHERE t.tag = r.tag AND t.version = r.version))
{{- end}}
