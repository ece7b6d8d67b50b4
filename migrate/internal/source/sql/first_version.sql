(SELECT (count(*) FILTER (WHERE lowest = 1) > count(*) FILTER (WHERE lowest = 0))::integer
 FROM (SELECT min(version) AS lowest FROM {{.}}.tags WHERE version IS NOT NULL GROUP BY tag) streams)
