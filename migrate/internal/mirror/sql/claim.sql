UPDATE {{.Log}}.store SET writable = false, first_version = {{.Counts.FirstVersion}};
{{- if .Restart}}
SET LOCAL tributary.discard = on;
TRUNCATE {{.Log}}.events, {{.Log}}.tags, {{.Log}}.late_tags, {{.Log}}.tag_rules, {{.Log}}.renumbered,
         {{.Log}}.bridged_tables;
UPDATE {{.Log}}.backfill SET checkpoint = 0, copied = 0, started_at = now();
{{- end}}
INSERT INTO {{.Log}}.backfill (table_schema, table_name, mapping, total)
VALUES ({{literal .Table.Schema}}, {{literal .Table.Name}}, {{literal .Mapping}}, {{.Counts.Rows}})
ON CONFLICT (one_row) DO UPDATE
SET table_schema = excluded.table_schema, table_name = excluded.table_name, mapping = excluded.mapping,
    total = excluded.total, verified_at = NULL, rolled_back_at = NULL
