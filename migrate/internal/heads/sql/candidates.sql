-- The unique keys that could be a stream's in another table, as candidate: those of the table that the user named,
-- or else of the readable ones beside the source or tied to it by a foreign key. In a schema that has no such table of
-- events itself, a column must also be named like a version.
SELECT c.oid::regclass::text, key.columns, counters.names
FROM pg_class c
JOIN pg_index ON indrelid = c.oid AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL
LEFT JOIN LATERAL (
    SELECT conkey, confkey FROM pg_constraint WHERE conrelid = {{.OID}} AND confrelid = c.oid AND conindid = indexrelid
    ORDER BY oid LIMIT 1) tie ON true,
LATERAL (
    SELECT jsonb_agg(jsonb_build_object(
               'Quoted', quote_ident(attname), 'Type', format_type(base.oid, -1),
               'Text', base.typcategory = 'S', 'Integer', base.typname IN ('int2', 'int4', 'int8'),
               'Referrer', (SELECT quote_ident(ours.attname) FROM pg_attribute ours WHERE ours.attrelid = {{.OID}}
                            AND ours.attnum = conkey[array_position(confkey, theirs.attnum)]))
               ORDER BY attnum) AS columns,
           bool_and(base.typtype <> 'd' AND has_schema_privilege(base.typnamespace, 'USAGE')) AS nameable
    FROM pg_attribute theirs JOIN pg_type own ON own.oid = atttypid
    JOIN pg_type base ON base.oid = coalesce(nullif(own.typbasetype, 0), own.oid)
    WHERE attrelid = c.oid AND attnum = ANY (indkey[:indnkeyatts - 1])) key,
LATERAL (
    SELECT array_agg(quote_ident(attname) ORDER BY attnum) AS names
    FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid
    WHERE attrelid = c.oid AND attnum > 0 AND attnum <> ALL (indkey[:indnkeyatts - 1]) AND attgenerated = ''
{{- if not .HeadsTable}}
-- A version that is part of a key belongs to other events, or to snapshots.
      AND NOT EXISTS (SELECT FROM pg_index other
                      WHERE other.indrelid = c.oid AND other.indisunique AND attnum = ANY (other.indkey))
{{- end}}
      AND coalesce(nullif(typbasetype, 0), atttypid)::regtype = ANY ('{int2, int4, int8, numeric}'::regtype[])) counters
WHERE relkind IN ('r', 'p') AND NOT relispartition AND c.oid NOT IN ({{.Family}})
{{- if .HeadsTable}}
  AND c.oid = to_regclass({{literal .HeadsTable}})
{{- else}}
  AND (relnamespace = (SELECT relnamespace FROM pg_class WHERE oid = {{.OID}}) OR conkey IS NOT NULL
       OR counters.names::text ~* 'version|revision|seq|nonce' AND c.oid >= 16384 AND NOT EXISTS (
           SELECT FROM pg_class twin
           WHERE twin.relnamespace = c.relnamespace AND twin.relname IN ({{literal .Name}}, 'tributary_version')))
  AND relname !~* 'snapshot' AND relpersistence <> 't'
{{- end}}
  AND has_schema_privilege(relnamespace, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')
  AND NOT row_security_active(c.oid) AND key.nameable AND counters.names IS NOT NULL
ORDER BY 1, indexrelid
