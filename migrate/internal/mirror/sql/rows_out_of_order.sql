SELECT {{streamOf "tag"}} AS stream, version, position, 'is out of order in its stream' AS detail
FROM {{template "tags_of_rows" .}} t
WHERE position < (SELECT position FROM {{.Log}}.tags WHERE tag = t.tag AND version < t.version
                  ORDER BY version DESC LIMIT 1)
   OR position > (SELECT position FROM {{.Log}}.tags WHERE tag = t.tag AND version > t.version
                  ORDER BY version LIMIT 1)
