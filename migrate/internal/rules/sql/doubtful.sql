-- The events of schema 7 from Go that hold a tag which only the rule gives, or else their writer did.
SELECT CASE WHEN versions <> '{}' THEN {{streamOf "tags[1]"}} END AS stream, versions[1] AS version, position,
       '' AS detail
FROM {{.Log}}.events r
WHERE append_size IS NOT NULL AND given_tags IS NULL AND {{.Applies}}
  AND CASE WHEN strpos(tags::text, {{literal .Prefix}}) > 0
           THEN tags && ARRAY(SELECT unnest({{.Given}}) EXCEPT SELECT unnest({{.Kept}})) END
