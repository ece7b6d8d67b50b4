{{range .Rules -}}
INSERT INTO {{$.Log}}.tag_rules (rule, type, key, path, history_end)
VALUES ({{literal .Text}}, nullif({{literal .Type}}, ''), {{literal .Key}}, {{literal .Path}}, {{$.Log}}.head());
{{end -}}
UPDATE {{.Log}}.store SET has_rules = true
