-- Absorbs the rows with some keys, given the changes made to each. cut says that more may follow.
CREATE OR REPLACE FUNCTION absorb_batch(keys jsonb[], changes text[], cut boolean) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    n       text;
    earlier jsonb[];
BEGIN
    IF strpos(array_to_string(changes, ''), '?') > 0 THEN
        PERFORM bridge_broken('rows have been written that could not be noted');
    END IF;
    PERFORM prepare_commit();
    BEGIN
        IF cut THEN
            -- The cut may have parted a stream's rows, and a bulk load need not write them in order.
            FOR n IN SELECT DISTINCT key ->> '' FROM unnest(keys) key LOOP
                EXECUTE format('SELECT bridge_earlier_%s($1)', n::integer) INTO earlier USING keys;
                keys := earlier || keys;
                changes := array_fill('I'::text, ARRAY[cardinality(earlier)]) || changes;
            END LOOP;
        END IF;
        PERFORM note_strays(keys, changes, follow_updates(keys, changes, absorb_readable(keys)));
    EXCEPTION WHEN syntax_error_or_access_rule_violation OR feature_not_supported OR invalid_schema_name THEN
        PERFORM bridge_broken(SQLERRM);
    END;
END
$$;
