-- The statements that would give the database's relations and their columns the comments that they have.
CREATE OR REPLACE FUNCTION comments() RETURNS text[]
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN ARRAY(
        SELECT format('COMMENT ON %s %s IS %L', CASE WHEN objsubid > 0 THEN 'column' ELSE type END, identity, description)
        FROM pg_description, pg_identify_object(classoid, objoid, objsubid)
        WHERE classoid = 'pg_class'::regclass AND schema !~ '^pg_');
END
$$;
