-- Shuts everybody else out of the log's tables. Others lock them in any order, so it waits only briefly, lets go of
-- them all, and tries again.
CREATE OR REPLACE FUNCTION lock_whole_log() RETURNS void
LANGUAGE plpgsql SET lock_timeout = '500ms' AS $$
DECLARE
    deadline timestamptz := clock_timestamp() + interval '1 min';
    tables   text := (SELECT string_agg(oid::regclass::text, ', ' ORDER BY relname <> 'gate', oid) FROM pg_class
                      WHERE relnamespace = quote_ident(current_schema)::regnamespace AND relkind = 'r');
BEGIN
    IF current_setting('transaction_isolation') NOT LIKE 'read %' THEN
        RAISE SQLSTATE 'TR011' USING MESSAGE = 'this snapshot may lack events of the log; use READ COMMITTED';
    END IF;
    LOOP
        BEGIN
            EXECUTE 'LOCK TABLE ' || tables;
            RETURN;
        EXCEPTION WHEN lock_not_available OR deadlock_detected THEN
            IF clock_timestamp() > deadline THEN
                RAISE lock_not_available USING MESSAGE = 'the log has been in use for a minute; nothing has changed',
                    HINT = 'End the long transactions that use it, and try again.';
            END IF;
            PERFORM pg_sleep(random() / 2);
        END;
    END LOOP;
END
$$;
