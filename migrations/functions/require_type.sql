-- Events keep an enum or a composite as text, which does not follow ALTER TYPE as a table's rows do.
-- was and present are the type's values or attributes at the cutover, and what those are now.
CREATE OR REPLACE FUNCTION require_type(type regtype, was text[], present text[]) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF was <> present THEN
        RAISE object_not_in_prerequisite_state USING
            MESSAGE = pg_catalog.format(
                'type %s has changed since the cutover, from %s to %s, and events cannot follow', type, was, present),
            HINT = 'Undo that change. It can be made after backfill rollback.';
    END IF;
    RETURN true;
END
$$;
