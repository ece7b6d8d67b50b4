-- Whether any table or view has a trigger that calls one of the log's functions.
CREATE OR REPLACE FUNCTION has_trigger(routine text) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN to_regproc(routine) IS NOT NULL AND EXISTS (SELECT FROM pg_trigger WHERE tgfoid = to_regproc(routine));
END
$$;
