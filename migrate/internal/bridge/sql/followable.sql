-- Keeps the rows among the differences whose payloads the log may follow: updates that no trigger told of.
CREATE TEMP TABLE tributary_followable AS
SELECT row_number() OVER (ORDER BY d.position) AS n, d.position, d.known_content,
       ROW(0, r.stream, r.tag, r.version, r.type, r.data, r.metadata, r.position, r.id, r.occurred_at, r.recorded_at,
           r.extra, r.verbatim, {{.Numbered}}, NULL, {{.Digest}})::{{.Log}}.mapped_row AS updated
FROM tributary_differences d JOIN {{.Log}}.events e USING (position)
JOIN {{template "settled_rows" .}} r ON r.tag = d.tag AND r.version = d.version
-- With another type or time it may be a new row, in the place of one that was deleted.
WHERE EXISTS (SELECT FROM tributary_differences WHERE NOT gone)
  AND d.content <> d.known_content AND d.restamped IS NOT TRUE AND r.type = e.type
  AND (e.append_size IS NOT NULL OR r.occurred_at IS NOT DISTINCT FROM e.occurred_at)
