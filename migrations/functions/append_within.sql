-- The verdict on a group of one append, in the caller's transaction. It does what dcb/tx.go and dcb/bridge.go do:
-- it repeats an append that a bridged table has held up, and an attempt that fails gives the gate back.
-- The SET clause only makes sure that the caller gets its own lock_timeout back.
CREATE OR REPLACE FUNCTION append_within(request request_group, payloads bytea, patience text) RETURNS verdict
LANGUAGE plpgsql SET lock_timeout = 0 AS $$
DECLARE
    deadline timestamptz := clock_timestamp() + patience::interval;
    pause    float8 := 0;
    taken    text;
    obstacle text;
    verdict  verdict;
BEGIN
    patience := set_config('lock_timeout', patience, true);
    LOOP
        BEGIN
            PERFORM require_fresh();
            LOOP
                verdict := json_populate_record(NULL::verdict, append_group(request, payloads) -> 'verdicts' -> 0);
                IF verdict.outcome <> 'behind' THEN
                    RETURN verdict;
                END IF;
                PERFORM absorb_within(true);
            END LOOP;
        EXCEPTION
            WHEN lock_not_available THEN
                PERFORM gate_timed_out(patience);
            WHEN SQLSTATE 'TR003' THEN
                obstacle := 'old code holds what the row needs, for ' || SQLERRM;
            WHEN SQLSTATE 'TR004' THEN
                -- The next attempt absorbs the row that won. If the same key is in the way then, no race put it there,
                -- or the snapshot cannot see it.
                IF SQLERRM = taken AND current_setting('transaction_isolation') LIKE 'read %' THEN
                    RAISE SQLSTATE 'TR005' USING MESSAGE = SQLERRM;
                ELSIF SQLERRM = taken THEN
                    RAISE serialization_failure USING MESSAGE = SQLERRM, HINT = 'Retry the transaction.';
                END IF;
                taken := SQLERRM;
                obstacle := SQLERRM;
                pause := 0;
        END;
        IF clock_timestamp() >= deadline THEN
            RAISE lock_not_available USING MESSAGE = format('timed out after %s: %s', patience, obstacle);
        END IF;
        PERFORM pg_sleep(pause);
        pause := least(2 * pause + 0.002, 0.1);
    END LOOP;
END
$$;
