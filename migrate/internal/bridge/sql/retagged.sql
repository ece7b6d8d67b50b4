SELECT {{streamOf "regexp_replace(tags[1], '^late-', '')"}} AS stream, versions[1] AS version, position, '' AS detail
FROM {{.Log}}.events
WHERE position = ANY (ARRAY(SELECT unnest(retagged) FROM {{.Log}}.redactions WHERE at > now() - interval '7 days'))
