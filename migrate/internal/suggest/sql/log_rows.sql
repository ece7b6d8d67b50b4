(SELECT CASE WHEN versions <> '{}' THEN {{streamOf "tags[1]"}} END AS stream, type, data, metadata, extra FROM {{.}} e)
