-- absorb_rows, where the mapping may fail on some rows. It takes the rest.
CREATE OR REPLACE FUNCTION absorb_readable(keys jsonb[]) RETURNS row_verdict[]
LANGUAGE plpgsql AS $$
DECLARE
    failures text[];
BEGIN
    RETURN absorb_rows(keys);
EXCEPTION WHEN data_exception OR program_limit_exceeded OR cardinality_violation OR plpgsql_error THEN
    failures := mapping_failures(keys);
    RETURN absorb_rows(ARRAY(SELECT CASE WHEN failure IS NULL THEN key END FROM unnest(keys, failures) k(key, failure)))
        || ARRAY(SELECT (place, NULL, NULL, failure, false, false, false)::row_verdict
                 FROM unnest(failures) WITH ORDINALITY f(failure, place) WHERE failure IS NOT NULL);
END
$$;
