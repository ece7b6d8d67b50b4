-- One that was being removed begins again.
{{range .Rules -}}
INSERT INTO {{$.Log}}.tag_rules (rule, type, key, path, history_end)
VALUES ({{literal .Text}}, nullif({{literal .Type}}, ''), {{literal .Key}}, {{literal .Path}}, {{$.Log}}.head())
ON CONFLICT (rule) DO UPDATE
SET path = excluded.path, removing = NULL, tagged_to = 0, history_end = excluded.history_end;
{{end -}}
UPDATE {{.Log}}.store SET has_rules = true
