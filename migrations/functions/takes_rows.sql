-- Whether a function takes or gives the rows of a table or a view.
CREATE OR REPLACE FUNCTION takes_rows(routine oid) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN EXISTS (
        SELECT FROM pg_depend JOIN pg_type t ON t.oid = refobjid JOIN pg_class c ON c.oid = typrelid
        WHERE classid = 'pg_proc'::regclass AND objid = routine AND refclassid = 'pg_type'::regclass
          AND relkind <> 'c');
END
$$;
