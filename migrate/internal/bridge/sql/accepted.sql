SELECT {{streamOf "tag"}} AS stream, version, position,
       CASE WHEN gone THEN 'its row has gone' ELSE 'its row has changed' END AS detail
FROM tributary_differences
