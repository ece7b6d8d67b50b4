-- Each function with the name $1, and its parameters that take a value: see function.
SELECT format('%s.%I', pronamespace::regnamespace, proname),
       ARRAY(SELECT coalesce(name, '') FROM unnest(proargnames, proargmodes) WITH ORDINALITY p(name, mode, place)
             WHERE coalesce(mode, 'i') IN ('i', 'b', 'v') ORDER BY place),
       ARRAY(SELECT format_type(type, -1) FROM unnest(proargtypes::oid[]) WITH ORDINALITY p(type, place)
             ORDER BY place),
       pronargs - pronargdefaults
FROM pg_proc, parse_ident($1) parts
WHERE prokind = 'f' AND proname = parts[cardinality(parts)] AND CASE cardinality(parts)
    WHEN 1 THEN pg_function_is_visible(oid) OR pronamespace = to_regnamespace(quote_ident($2))
    WHEN 2 THEN pronamespace = to_regnamespace(quote_ident(parts[1])) END
