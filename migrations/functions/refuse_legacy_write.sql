-- The trigger that a cutover leaves on the legacy table.
CREATE OR REPLACE FUNCTION refuse_legacy_write() RETURNS trigger
LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION '%.% takes no writes: its events have moved to the log in schema %',
        TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0]
        USING ERRCODE = 'object_not_in_prerequisite_state', HINT = 'Append through Tributary''s streams package.';
END
$$;
