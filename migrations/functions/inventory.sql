-- The database's objects of those kinds that Citus drops without a word when it makes a table anew.
CREATE OR REPLACE FUNCTION inventory() RETURNS text[]
LANGUAGE plpgsql STABLE AS $$
DECLARE
    first_own constant oid := 16384;
    lasting   oid[] := ARRAY(
        SELECT oid FROM pg_class WHERE oid >= first_own AND relkind IN ('r', 'p', 'v', 'm') AND relpersistence <> 't');
BEGIN
    RETURN ARRAY(
        SELECT format('function %s', oid::regprocedure) FROM pg_proc
        WHERE oid >= first_own AND pronamespace::regnamespace::text !~ '^pg_temp'
        UNION ALL
        SELECT format('trigger %I on %s', tgname, tgrelid::regclass) FROM pg_trigger
        WHERE tgrelid = ANY (lasting) AND NOT tgisinternal
        UNION ALL
        SELECT format('policy %I on %s', polname, polrelid::regclass) FROM pg_policy
        UNION ALL
        SELECT format('column %I of %s', attname, attrelid::regclass) FROM pg_attribute
        WHERE attrelid = ANY (lasting) AND attnum > 0 AND NOT attisdropped
        UNION ALL
        SELECT format('index %s', indexrelid::regclass) FROM pg_index WHERE indrelid = ANY (lasting)
        UNION ALL
        SELECT format('the grants on column %I of %s', attname, attrelid::regclass) FROM pg_attribute
        WHERE attrelid = ANY (lasting) AND attacl <> '{}' AND NOT attisdropped
        UNION ALL
        SELECT format('the grants on %s', oid::regclass) FROM pg_class, aclexplode(relacl)
        WHERE oid = ANY (lasting) AND grantee <> relowner);
END
$$;
