SELECT count(*) FROM {{.Log}}.backfill, {{.Log}}.returned WHERE format('%I.%I', table_schema, table_name) = $1
