-- Each row beside its neighbours. The planner drops the windows that a query does not use.
(SELECT *, lag(version) OVER in_stream AS version_before, lead(version) OVER in_stream AS version_after,
        lag(position) OVER in_stream AS position_before, lag(key_parts) OVER in_stream AS key_before,
        count(*) OVER (PARTITION BY position) AS with_position, count(*) OVER (PARTITION BY id) AS with_id
 FROM {{.Rows}} source
 WINDOW in_stream AS (PARTITION BY stream ORDER BY version, position)) checked
