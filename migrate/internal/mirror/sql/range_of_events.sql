-- Each event of a span as a likeness sees it: t is like its row of the tags table, and e is the rest.
-- e.at is its position in the log, and t.position that in the table.
(SELECT position AS at, type AS of_type, tags[1] AS first_tag,
        id, versions, data, metadata, extra, verbatim, occurred_at, recorded_at
 FROM {{.Log}}.events WHERE position > {{.After}} AND position <= {{.Last}}
{{- if .Lost}}
   AND position = ANY (ARRAY(SELECT position FROM pg_temp.tributary_lost
                             WHERE position > {{.After}} AND position <= {{.Last}}))
{{- end}}) e,
LATERAL (SELECT of_type AS type, first_tag AS tag, versions[1] AS version,
                {{if and .Lost .Source.Renumber -}}
                (SELECT old_position FROM {{.Log}}.renumbered WHERE position = at){{else}}at{{end}} AS position) t
