-- Each event of a span as a likeness sees it: t is like its row of the tags table, and e is the rest.
-- e.at is its position in the log, and t.position that in the table.
(SELECT position AS event, type, tags[1] AS tag, versions[1] AS version,
        {{if and .Lost .Source.Renumber -}}
        (SELECT old_position FROM {{.Log}}.renumbered n WHERE n.position = events.position) AS {{end}}position
 FROM {{.Log}}.events WHERE position > {{.After}} AND position <= {{.Last}}
{{- if .Lost}}
   AND position IN (SELECT position FROM pg_temp.tributary_lost WHERE position > {{.After}} AND position <= {{.Last}})
{{- end}}) t
JOIN (SELECT position AS at, id, versions, data, metadata, extra, verbatim, occurred_at, recorded_at
      FROM {{.Log}}.events WHERE position > {{.After}} AND position <= {{.Last}}) e ON e.at = t.event
