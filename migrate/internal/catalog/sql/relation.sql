SELECT c.oid, nspname, relname, format('%I.%I', nspname, relname),
       relkind IN ('r', 'p'), relkind = 'r' AND relhassubclass
FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
WHERE c.oid = to_regclass($1) AND relkind IN ('r', 'p', 'v', 'm', 'f')
