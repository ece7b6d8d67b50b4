SELECT coalesce((SELECT relowner::regrole::text FROM pg_class WHERE oid = to_regclass($1)
                 AND NOT pg_has_role(relowner, current_user, 'USAGE')
                 AND NOT pg_has_role(relowner, 'pg_read_all_data', 'USAGE')), '')
