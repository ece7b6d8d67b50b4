-- An event's home is the first stream that it was put in, unless that came later and would move it behind newer events.
-- Rows come and go, and those with no position commit in any order; so what a bridged log has made of a row stands.
WITH link AS (
    SELECT l.id, l.stream, l.position, l.event_id, {{.LinkID "l.id" "l.event_id"}} AS link_id,
           {{if .Wanted -}}
           age(l.xmin) >= age(event.xmin) OR l.event_id NOT IN (SELECT event_id FROM {{.Wanted}} WHERE via IS NULL)
           {{- else if .NoLinks}}true
           {{- else}}l.xmin = event.xmin OR event.id = max(event.id) OVER (PARTITION BY l.stream ORDER BY l.id)
           {{- end}} AS in_turn
    FROM {{.Schema}}.event_store_events_in_streams l LEFT JOIN {{.Table}} event ON event.event_id = l.event_id
    WHERE NOT starts_with(stream, '$by_')
{{- if .Wanted}} AND l.id IN (
        SELECT via::bigint FROM {{.Wanted}}
        UNION ALL
-- A batch can end between an event and the link that came with it. A later link waits for its turn in its stream.
        SELECT first.id FROM {{.Wanted}} w JOIN {{.Table}} event USING (event_id), LATERAL (
            SELECT id, xmin AS made FROM {{.Schema}}.event_store_events_in_streams
            WHERE event_id = w.event_id AND NOT starts_with(stream, '$by_') ORDER BY id + 0 LIMIT 1) first
        WHERE w.via IS NULL AND age(made) >= age(event.xmin)
          AND NOT EXISTS (SELECT FROM {{.Log}}.events WHERE id = w.event_id))
{{- end}}
), known AS (
    SELECT link.*,
           coalesce(home.stream = link.stream, in_turn AND id = min(id) OVER (PARTITION BY event_id)) AS at_home,
           CASE WHEN home.stream = link.stream THEN home.version ELSE away.version END AS version
    FROM link LEFT JOIN {{.Stored "link.event_id"}} home ON true LEFT JOIN {{.Stored "link.link_id"}} away ON true
), placed AS MATERIALIZED (
    SELECT id, stream, event_id, link_id, at_home,
           CASE WHEN NOT EXISTS (SELECT FROM {{.Schema}}.event_store_events_in_streams
                                 WHERE stream = known.stream AND position IS NULL) THEN position
                ELSE coalesce(version, {{.LastVersion "known.stream"}}
                              + count(*) FILTER (WHERE version IS NULL) OVER (PARTITION BY stream ORDER BY id))
           END AS version
    FROM known)
SELECT coalesce(placed.stream, home.stream, 'event-' || event.event_id) AS stream,
       coalesce(placed.version, home.version, 0) AS version, event.*,
       NULL::uuid AS tributary_link, placed.id::text AS tributary_via
FROM {{.Table}} event LEFT JOIN placed ON at_home AND placed.event_id = event.event_id
LEFT JOIN {{.Stored "event.event_id"}} home ON true
{{- if .Wanted}}
WHERE event.event_id IN (SELECT event_id FROM {{.Wanted}} WHERE via IS NULL
                         UNION ALL SELECT event_id FROM placed WHERE at_home)
{{- else if not .EveryEvent}}
-- A comparison must notice that a stream has been deleted.
WHERE placed.id IS NOT NULL OR coalesce(home.stream = 'event-' || event.event_id, true)
{{- end}}
UNION ALL
SELECT stream, version, event.*, link_id, placed.id::text
FROM placed JOIN {{.Table}} event ON event.event_id = placed.event_id WHERE NOT at_home
