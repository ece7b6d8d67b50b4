-- The unmapped columns of some events in other streams.
SELECT extra::text FROM (SELECT * FROM {{.Log}}.events ORDER BY position DESC LIMIT 1000) e
WHERE extra IS NOT NULL AND position NOT IN (SELECT position FROM tributary_chosen)
  AND tags[1] NOT IN (SELECT tag COLLATE "C" FROM tributary_streams)
