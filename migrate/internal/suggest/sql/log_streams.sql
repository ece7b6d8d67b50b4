-- The first types of the streams with the ids $1.
SELECT id, type FROM unnest($1::text[]) id,
LATERAL (SELECT type FROM {{.}}.tags WHERE tag = {{literal streamPrefix}} || id ORDER BY position LIMIT 10) first
