-- These run with their caller's rights, so the grants on the tables decide, whatever the default privileges.
DO $$
DECLARE
    routine regprocedure;
BEGIN
    FOR routine IN
        SELECT p.oid FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace
        WHERE nspname = current_schema AND NOT prosecdef AND proname = ANY ('{
            :names}')
    LOOP
        EXECUTE format('GRANT EXECUTE ON ROUTINE %s TO PUBLIC', routine);
    END LOOP;
END
$$;

-- These act with the owner's rights, so only a GRANT of their own may open them: default privileges were set with
-- harmless functions in mind. Once they exist, their grants are left alone.
DO $$
DECLARE
    given record;
BEGIN
    FOR given IN
        SELECT DISTINCT p.oid::regprocedure AS routine, grantee::regrole
        FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace, aclexplode(proacl)
        WHERE nspname = current_schema AND grantee NOT IN (0, proowner)
          AND proname = ANY (nullif(current_setting('tributary.new_entry_points', true), '')::text[])
    LOOP
        EXECUTE format('REVOKE ALL ON FUNCTION %s FROM %s', given.routine, given.grantee);
    END LOOP;
    PERFORM set_config('tributary.new_entry_points', '', false);
END
$$;
