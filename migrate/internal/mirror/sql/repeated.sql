SELECT min(stream) AS stream, min(version) AS version, event AS position,
       count(*) || ' rows of the table match this one event' AS detail
FROM ({{template "pairs" .}}) pairs WHERE event IS NOT NULL GROUP BY event HAVING count(*) > 1
