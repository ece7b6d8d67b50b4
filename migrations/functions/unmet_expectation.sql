-- The verdict on the first stream that is not as expected, or NULL. versions and empty are as log_state gives them.
-- Versions rise with positions, so "the stream ends at this version" is "nothing with this tag after it".
CREATE OR REPLACE FUNCTION unmet_expectation(expectations expectation[], versions bigint[], empty bigint)
RETURNS verdict LANGUAGE plpgsql STABLE AS $$
DECLARE
    expected expectation;
    culprit  integer := 0;
BEGIN
    FOREACH expected IN ARRAY expectations LOOP
        IF NOT (CASE expected.version
                WHEN -1 THEN versions[expected.stream] IS NULL
                WHEN -2 THEN true
                WHEN -4 THEN versions[expected.stream] IS NOT NULL
                ELSE expected.version = coalesce(versions[expected.stream], empty) END) THEN
            RETURN refusal('version', coalesce(versions[expected.stream], empty), culprit);
        END IF;
        culprit := culprit + 1;
    END LOOP;
    RETURN NULL;
END
$$;
