SELECT format('%s.%I', relnamespace::regnamespace, relname) FROM pg_class
WHERE lower(relname::text COLLATE "default") = lower($1) AND relkind IN ('r', 'p', 'v', 'm', 'f')
ORDER BY 1 LIMIT 1
