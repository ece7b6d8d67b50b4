-- How many rows this session has inserted into each table that is neither the log's nor its own.
SELECT relid::regclass::text, n_tup_ins FROM pg_stat_xact_user_tables s
WHERE n_tup_ins > 0 AND schemaname !~ '^pg_temp'
  AND schemaname NOT IN (SELECT schemaname FROM pg_tables WHERE tablename = 'tributary_version')
