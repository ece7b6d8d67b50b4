-- For each key, the error with which the mapping fails on its row, or NULL. It finds them by halving.
CREATE OR REPLACE FUNCTION mapping_failures(keys jsonb[]) RETURNS text[]
LANGUAGE plpgsql AS $$
DECLARE
    half integer := cardinality(keys) / 2;
BEGIN
    PERFORM FROM bridge_rows(keys);
    RETURN array_fill(NULL::text, ARRAY[cardinality(keys)]);
EXCEPTION WHEN data_exception OR program_limit_exceeded OR cardinality_violation OR plpgsql_error THEN
    IF half = 0 THEN
        RETURN ARRAY['the mapping fails on it: ' || SQLERRM];
    END IF;
    RETURN mapping_failures(keys[:half]) || mapping_failures(keys[half + 1:]);
END
$$;
