-- The last position that is taken, given the last that the snapshot shows. The caller holds the gate.
-- A snapshot cannot see later appends, but the primary key can, and their positions are consecutive.
-- So this bisects with inserts that it takes back.
CREATE OR REPLACE FUNCTION true_head(taken bigint) RETURNS bigint
LANGUAGE plpgsql AS $$
DECLARE
    step  bigint := 1;
    free  bigint;
    probe bigint;
BEGIN
    IF current_setting('transaction_isolation') LIKE 'read %' THEN
        RETURN taken;
    END IF;
    -- Fails with 40001 if the store or its rules have changed since the snapshot.
    PERFORM FROM gate FOR SHARE;
    LOOP
        probe := coalesce(taken + (free - taken) / 2, taken + step);
        BEGIN
            INSERT INTO events (position, id, recorded_at, type, tags, versions)
            VALUES (probe, gen_random_uuid(), now(), '', '{}', '{}');
            RAISE SQLSTATE 'TR000';
        EXCEPTION
            WHEN SQLSTATE 'TR000' THEN
                free := probe;
            WHEN unique_violation THEN
                taken := probe;
                step := step * 2;
        END;
        IF free = taken + 1 THEN
            RETURN taken;
        END IF;
    END LOOP;
END
$$;
