-- From here on the rules give no tags. Each stays unfinished, even in an empty log, so its key cannot be asked for.
-- The change to store fails the writers whose snapshots still show them at work.
UPDATE {{.Log}}.tag_rules SET removing = path, path = 'null', tagged_to = 0, history_end = {{.Log}}.head() + 1
WHERE rule = ANY ({{array .Texts}}) AND removing IS NULL;
UPDATE {{.Log}}.store SET has_rules = true
