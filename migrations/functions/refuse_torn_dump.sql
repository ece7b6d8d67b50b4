-- The view restored calls this if events and tags end at different places.
CREATE OR REPLACE FUNCTION refuse_torn_dump() RETURNS boolean
LANGUAGE plpgsql AS $$
BEGIN
    RAISE SQLSTATE 'TR010' USING
        MESSAGE = 'the log''s events and tags are from different moments, as pg_dump --jobs takes them from Citus',
        HINT = 'Restore without --single-transaction, and then call mend_tags() in the log''s schema.';
END
$$;
