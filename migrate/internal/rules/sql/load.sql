SELECT rule, coalesce(type, ''), key, path::text, tagged_to >= history_end FROM {{.Log}}.tag_rules ORDER BY rule
