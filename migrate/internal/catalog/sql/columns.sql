-- The columns of the table $1, as the fields of Column.
WITH fed AS ({{template "sequences" "$1::oid"}})
SELECT attnum, attname, quote_ident(attname), ({{template "kind" "atttypid"}}) AS kind,
       attnum IN (SELECT attnum FROM fed) AS serial,
       EXISTS (SELECT FROM pg_index JOIN pg_class i ON i.oid = indexrelid JOIN pg_am ON pg_am.oid = i.relam
               WHERE indrelid = attrelid AND indkey[0] = attnum AND indisvalid AND indpred IS NULL
                 AND amname = 'btree') AS sorted,
       EXISTS (SELECT FROM pg_collation WHERE oid = attcollation AND NOT collisdeterministic)
           OR EXISTS (SELECT FROM pg_type WHERE oid = atttypid AND typname = 'citext') AS folded,
       format_type(atttypid, atttypmod),
       CASE WHEN attcollation = 0 THEN '' ELSE ' COLLATE ' || attcollation::regcollation END,
       base.typname,
       CASE WHEN base.typname IN ('varchar', 'bpchar') THEN greatest(atttypmod - 4, base.modifier - 4, 0)
            ELSE 0 END AS length,
       coalesce((SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE adrelid = attrelid AND adnum = attnum),
                (SELECT format('nextval(%L)', sequence::regclass) FROM fed
                 WHERE fed.attnum = a.attnum AND attidentity <> ''), '') AS fallback,
       attnotnull, attidentity <> '', attgenerated <> '', base.constrained,
       {{template "reshaped" "atttypid"}},
       (SELECT NOT has_schema_privilege(typnamespace, 'USAGE') FROM pg_type WHERE oid = atttypid) AS unnameable
FROM pg_attribute a, LATERAL (
    SELECT min(typname::text) FILTER (WHERE typtype <> 'd') AS typname, max(typtypmod) AS modifier,
           bool_or(typnotnull OR EXISTS (SELECT FROM pg_constraint WHERE contypid = chain.oid)) AS constrained
    FROM ({{template "type_chain" "atttypid"}}) chain) base
WHERE attrelid = $1::oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum
