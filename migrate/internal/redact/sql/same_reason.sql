-- The last redaction with the reason $1.
SELECT max(n) FROM {{.Log}}.redactions WHERE who IS NOT NULL AND reason = $1::text
