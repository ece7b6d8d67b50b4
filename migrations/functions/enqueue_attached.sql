-- Notes the rows of the partitions that have been attached, which may have had some. Each has a new trigger then.
-- So has each after a restore, which renews the root's too.
CREATE OR REPLACE FUNCTION enqueue_attached() RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    t     record;
    child regclass;
BEGIN
    FOR t IN SELECT * FROM table_states() WHERE family <> known_family LOOP
        FOR child IN
            SELECT name FROM jsonb_each(t.family - '') c(name, note)
            WHERE NOT t.known_family ? name OR t.known_family -> name <> note AND t.known_family -> '' = t.family -> ''
        LOOP
            EXECUTE format('SELECT bridge_enqueue_%s($1)', t.n) USING child;
        END LOOP;
        UPDATE bridged_tables SET family = t.family WHERE n = t.n;
    END LOOP;
END
$$;
