SELECT coalesce((SELECT relname::text FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
                 WHERE nspname = $1 ORDER BY c.oid LIMIT 1), '')
