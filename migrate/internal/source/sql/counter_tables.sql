-- The unique keys of the readable tables that are beside the source, or tied to it by a foreign key, as counterTable.
SELECT c.oid::regclass::text, key.columns, counters.names
FROM pg_class c
JOIN pg_index ON indrelid = c.oid AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL,
LATERAL (
    SELECT jsonb_agg(jsonb_build_object(
               'Quoted', quote_ident(attname), 'Type', format_type(base.oid, -1), 'BaseType', base.typname,
               'Text', base.typcategory = 'S', 'Integer', base.typname IN ('int2', 'int4', 'int8'))) AS columns,
           bool_and(base.typtype <> 'd' AND has_schema_privilege(base.typnamespace, 'USAGE')) AS nameable
    FROM pg_attribute JOIN pg_type own ON own.oid = atttypid
    JOIN pg_type base ON base.oid = coalesce(nullif(own.typbasetype, 0), own.oid)
    WHERE attrelid = c.oid AND attnum = ANY (indkey[:indnkeyatts - 1])) key,
LATERAL (
    SELECT array_agg(quote_ident(attname) ORDER BY attnum) AS names
    FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid
    WHERE attrelid = c.oid AND attnum > 0 AND attnum <> ALL (indkey[:indnkeyatts - 1])
      AND coalesce(nullif(typbasetype, 0), atttypid)::regtype = ANY ('{int2, int4, int8, numeric}'::regtype[])) counters
WHERE (relnamespace = (SELECT relnamespace FROM pg_class WHERE oid = {{.OID}})
       OR c.oid IN (SELECT confrelid FROM pg_constraint WHERE conrelid = {{.OID}}))
  AND relkind IN ('r', 'p') AND NOT relispartition AND c.oid NOT IN ({{.Family}}) AND relname !~* 'snapshot'
  AND has_schema_privilege(relnamespace, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')
  AND NOT row_security_active(c.oid) AND key.nameable AND counters.names IS NOT NULL
ORDER BY 1, indexrelid
