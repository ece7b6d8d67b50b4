(SELECT * FROM {{.Log}}.events WHERE position = ANY (ARRAY(SELECT position FROM {{template "tags_of_rows" .}} t)))
