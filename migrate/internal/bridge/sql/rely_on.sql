UPDATE {{.Log}}.bridged_tables SET mapping = jsonb_set(mapping, '{extra}', to_jsonb($2::text[])) WHERE n = $1
