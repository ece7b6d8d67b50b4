-- Stream 0 is $all. Its rows say where each event was first appended.
SELECT home.stream_uuid, home.deleted_at AS stream_deleted_at,
       every.original_stream_version AS stream_version, every.stream_version AS global_position, event.*,
       NULL::uuid AS tributary_link, NULL::text AS tributary_via
FROM {{.Table}} event
JOIN {{.Schema}}.stream_events every ON every.event_id = event.event_id AND every.stream_id = 0
JOIN {{.Schema}}.streams home ON home.stream_id = every.original_stream_id
{{- if .Wanted}}
WHERE event.event_id IN (SELECT event_id FROM {{.Wanted}} WHERE via IS NULL)
{{- end}}
UNION ALL
SELECT away.stream_uuid, away.deleted_at, link.stream_version, every.stream_version, event.*,
       {{.LinkID "away.stream_uuid" "event.event_id"}}, link.stream_id::text
FROM {{.Table}} event
JOIN {{.Schema}}.stream_events every ON every.event_id = event.event_id AND every.stream_id = 0
JOIN {{.Schema}}.stream_events link
  ON link.event_id = event.event_id AND link.stream_id NOT IN (0, every.original_stream_id)
JOIN {{.Schema}}.streams away ON away.stream_id = link.stream_id
{{- if .Wanted}}
WHERE (link.event_id, link.stream_id) IN (SELECT event_id, via::bigint FROM {{.Wanted}})
{{- end}}
