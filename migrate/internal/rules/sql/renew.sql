-- The change to store fails the writers whose snapshots still show the old paths.
{{range .Rules -}}
UPDATE {{$.Log}}.tag_rules
SET path = {{literal .Path}}, history_end = {{$.Log}}.head(),
    tagged_to = least({{$.Plain}}, CASE WHEN tagged_to < history_end THEN tagged_to END)
WHERE rule = {{literal .Text}};
{{end -}}
UPDATE {{.Log}}.store SET has_rules = true
