-- The stream id is split where the table has that stream; or else after the event's own type, or at the first hyphen.
(SELECT jsonb_build_object('_aggregate_type', way.type, '_aggregate_id', way.id, '_aggregate_version', event.version)
 FROM generate_series(2, length(event.stream)) i,
      LATERAL (SELECT left(event.stream, i - 1), substr(event.stream, i + 1)) way(type, id)
 WHERE substr(event.stream, i, 1) = '-'
 ORDER BY (SELECT true FROM {table} e
           WHERE e.metadata ->> '_aggregate_type' = way.type AND e.metadata ->> '_aggregate_id' = way.id LIMIT 1),
          way.type IS DISTINCT FROM event.metadata ->> '_aggregate_type', i
 LIMIT 1)
