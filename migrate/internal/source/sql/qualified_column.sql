-- The table and the column in $1, which is [SCHEMA.]TABLE.COLUMN. A table in the schema $2 comes first.
SELECT format('%s.%I', relnamespace::regnamespace, relname), quote_ident(parts[cardinality(parts)])
FROM parse_ident($1) parts, pg_class
WHERE oid = CASE cardinality(parts)
    WHEN 2 THEN coalesce(to_regclass(format('%I.%I', $2::text, parts[1])), to_regclass(quote_ident(parts[1])))
    WHEN 3 THEN to_regclass(format('%I.%I', parts[1], parts[2])) END
