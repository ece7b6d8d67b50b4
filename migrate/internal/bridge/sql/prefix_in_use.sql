SELECT {{streamOf "tag"}} FROM {{.Log}}.tags
WHERE tag >= {{literal (print streamPrefix .Source.Prefix)}} AND {{.Owns "tag"}}
-- A prefix ends in a hyphen, and this is the next character.
  AND tag < left({{literal (print streamPrefix .Source.Prefix)}}, -1) || '.'
ORDER BY tag LIMIT 1
