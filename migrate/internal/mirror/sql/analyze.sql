ANALYZE {{.Log}}.events, {{.Log}}.tags, {{.Log}}.late_tags, {{.Log}}.renumbered, {{.Log}}.returned
