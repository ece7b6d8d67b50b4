SELECT 'DROP FUNCTION ' || p.oid::regprocedure FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace
WHERE nspname = {{literal .Schema}} AND starts_with(proname, {{literal .Prefix}})
