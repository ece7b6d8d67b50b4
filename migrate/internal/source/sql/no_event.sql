(SELECT NULL::text AS tag, NULL::bigint AS version, NULL::text AS type) t,
(SELECT NULL::uuid AS id, NULL::bytea AS data, NULL::bytea AS metadata, NULL::text[] AS tags,
        NULL::timestamptz AS occurred_at, NULL::timestamptz AS recorded_at) e
