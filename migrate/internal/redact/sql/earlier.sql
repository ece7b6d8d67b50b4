-- The records of changes to the chosen events, oldest first.
SELECT n, who IS NULL, paths, left_copies FROM {{.Log}}.redactions
WHERE EXISTS (SELECT FROM unnest(positions) p JOIN tributary_chosen ON position = p)
ORDER BY n
