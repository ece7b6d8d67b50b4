SELECT {{streamOf "tag"}} AS stream, version, position, 'stands after a later version' AS detail
FROM (SELECT *, lead(position) OVER (PARTITION BY tag ORDER BY version) AS next
      FROM {{.Tags}} t WHERE version IS NOT NULL) t
WHERE position > next
