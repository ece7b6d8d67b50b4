DELETE FROM {{.Log}}.tag_rules WHERE rule = {{literal .Text}};
UPDATE {{.Log}}.store SET has_rules = EXISTS (SELECT FROM {{.Log}}.tag_rules)
