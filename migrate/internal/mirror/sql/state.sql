-- The fields of State.
SELECT format('%I.%I', table_schema, table_name),
       coalesce(quote_ident(table_schema) || '.' || quote_ident(kept_name), ''),
-- A command that only reads may meet schema version 7, which has no column for the switch.
       coalesce(to_jsonb(backfill.*) ->> 'switch',
                CASE WHEN kept_name IS NOT NULL THEN 'view' WHEN cut_over_at IS NOT NULL THEN 'fence' ELSE '' END),
       mapping, copied, total, checkpoint, position_floor, first_version,
       verified_at IS NOT NULL, cut_over_at IS NOT NULL, rolled_back_at IS NOT NULL, deferred_indexes IS NOT NULL,
       EXISTS (SELECT FROM {{.Log}}.returned),
       EXISTS (SELECT FROM {{.Log}}.returned JOIN {{.Log}}.events USING (position)
               WHERE digest IS NULL AND versions <> '{}'),
       CASE WHEN EXISTS (SELECT FROM {{.Log}}.returned) THEN EXISTS ({{template "late" .}}) ELSE false END
FROM {{.Log}}.backfill, {{.Log}}.store
