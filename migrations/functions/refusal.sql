-- The verdict on an append that is not stored.
CREATE OR REPLACE FUNCTION refusal(outcome text, at bigint, culprit integer) RETURNS verdict
LANGUAGE plpgsql STABLE AS $$
DECLARE
    verdict verdict;
BEGIN
    verdict.outcome := outcome;
    verdict.at := at;
    verdict.culprit := culprit;
    RETURN verdict;
END
$$;
