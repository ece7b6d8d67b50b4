SELECT name, to_regclass(format('%I.%I', {{literal .Schema}}, name))::oid AS relation
FROM unnest({{array .Names}}) name
