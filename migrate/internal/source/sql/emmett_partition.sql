-- The partition that has the event's stream; or else one that its id begins with; or else NULL, for the default.
(SELECT way.partition
 FROM (VALUES ('emt:default', event.stream), ('global', event.stream)
       UNION ALL
       SELECT left(event.stream, i - 1), substr(event.stream, i + 1) FROM generate_series(2, length(event.stream)) i
       WHERE substr(event.stream, i, 1) = '-' AND left(event.stream, i - 1) NOT IN ('emt:default', 'global')
      ) way(partition, id),
      LATERAL (SELECT (SELECT true FROM {table} m WHERE m.partition = way.partition AND m.stream_id = way.id LIMIT 1)
              ) stream(known)
 WHERE known OR way.id <> event.stream AND (SELECT true FROM {table} m WHERE m.partition = way.partition LIMIT 1)
 ORDER BY known, length(way.id) LIMIT 1)
