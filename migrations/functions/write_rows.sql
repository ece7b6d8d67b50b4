-- Writes the stream events after a position into the bridged table, where its own key settles a race with old code.
-- It has its owner's rights, and passes over the events that it has dealt with, so nobody else has a use for it.
--
-- It fails with TR003 if old code holds what a row needs, with TR004 if another row has its key,
-- and with TR005 if the table cannot take it.
CREATE OR REPLACE FUNCTION write_rows(after bigint) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET jit = off SET lock_timeout = '5ms'
AS $$
DECLARE
    event       events;
    column_name text;
    advice      text;
    fault       text;
BEGIN
    FOR event IN SELECT * FROM unwritten(after) LOOP
        IF event.versions = '{}' THEN
            INSERT INTO returned (position, reason) VALUES (event.position, 'it is in no stream');
        ELSE
            PERFORM write_row(event);
        END IF;
    END LOOP;
EXCEPTION WHEN OTHERS THEN
    IF left(SQLSTATE, 2) IN ('08', '25', '53', '57', '58', 'XX') OR SQLSTATE = '40001' OR event.id IS NULL THEN
        RAISE;
    END IF;
    IF SQLSTATE = '42703' THEN
        -- A column that is gone may be one that the mapping or a tag rule needs.
        fault := (bridge_status()).fault;
        IF fault IS NOT NULL THEN
            PERFORM bridge_broken(fault);
        END IF;
    END IF;
    GET STACKED DIAGNOSTICS column_name = COLUMN_NAME, advice = PG_EXCEPTION_HINT;
    RAISE USING
        ERRCODE = CASE WHEN SQLSTATE IN ('55P03', '40P01') THEN 'TR003' WHEN SQLSTATE = '23505' THEN 'TR004'
                       ELSE 'TR005' END,
        MESSAGE = format('version %s of stream %s: %s; %s',
            event.versions[1], to_json(substr(event.tags[1], 8)), SQLERRM,
            CASE WHEN SQLSTATE IN ('TR005', '23505') AND advice <> '' THEN advice
                 WHEN SQLSTATE IN ('55P03', '40P01') THEN 'retry, and look for an open transaction of old code'
                 WHEN SQLSTATE = '23505' THEN 'look in backfill status for a row that is set aside, '
                                              'or give the column a value of its own with backfill bridge --fill'
                 WHEN SQLSTATE = '23502' THEN format('give the event that value, or give the column one with '
                                                     'backfill bridge --fill [TABLE.]%I=SQL', column_name)
                 WHEN SQLSTATE LIKE '42%' THEN 'run backfill bridge again, with --map or --fill for what has a new name'
                 ELSE 'give the event values that the table takes, or other columns theirs with backfill bridge --fill'
            END);
END
$$;
GRANT EXECUTE ON FUNCTION write_rows TO PUBLIC;
