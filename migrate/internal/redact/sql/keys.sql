SELECT convert_to(key::text, 'UTF8')
FROM (SELECT key FROM {{.Log}}.queue UNION ALL SELECT key FROM {{.Log}}.history
      UNION ALL SELECT key FROM {{.Log}}.strays) noted
WHERE key @? '$.* ? (@.type() == "string")'
