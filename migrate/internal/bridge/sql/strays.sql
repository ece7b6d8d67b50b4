SELECT stream, version, NULL::bigint AS position, since,
       CASE WHEN key = '{}' THEN reason ELSE format('the row %s: %s', left(key::text, 200), reason) END AS detail
FROM {{.Log}}.strays WHERE kind = {{literal .Kind}}
