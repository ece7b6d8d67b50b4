-- Those of the positions $1 that hold no event.
SELECT p::text FROM unnest($1::bigint[]) p WHERE NOT EXISTS (SELECT FROM {{.Log}}.events WHERE position = p)
