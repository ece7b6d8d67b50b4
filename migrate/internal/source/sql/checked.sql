-- Each row beside its neighbours. The planner drops the windows that a query does not use, but would still derive ids.
(SELECT *, lag(version) OVER in_stream AS version_before, lead(version) OVER in_stream AS version_after,
        lag(position) OVER in_stream AS position_before, lag(key_parts) OVER in_stream AS key_before,
        count(*) OVER (PARTITION BY position) AS with_position{{if .IDsMayRepeat}}, count(*) OVER (PARTITION BY id) AS with_id{{end}}
-- The OFFSET has each row judged before it is sorted. Else the sort would spill every payload to disk.
 FROM (SELECT * FROM {{.Brake.On .Rows}} source OFFSET 0) source
 WINDOW in_stream AS (PARTITION BY stream ORDER BY version, position)) checked
