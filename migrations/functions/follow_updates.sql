-- Has the log follow the rows of a batch that were updated and no longer match their events.
-- It takes the verdicts of absorb_rows, and returns them as they then are.
CREATE OR REPLACE FUNCTION follow_updates(keys jsonb[], changes text[], verdicts row_verdict[]) RETURNS row_verdict[]
LANGUAGE plpgsql AS $$
DECLARE
    places  bigint[];
    updated jsonb[];
BEGIN
    IF strpos(array_to_string(changes, ''), 'U') = 0 THEN
        RETURN verdicts;
    END IF;
    -- A row that came late is not known by its version, so only follow_rows can tell whether it differs.
    places := ARRAY(
        SELECT place FROM unnest(verdicts)
        WHERE known = (reason IS NOT NULL) AND NOT fresh AND changes[place] ~ 'U'
          AND (same_row OR changes[place] !~ '[ID]') AND NOT EXISTS (
              SELECT FROM strays WHERE key_hash = sha256(convert_to(keys[place]::text, getdatabaseencoding()))
                                   AND kind <> 'changed'));
    IF places = '{}' THEN
        RETURN verdicts;
    END IF;
    updated := ARRAY(SELECT CASE WHEN place = ANY (places) THEN key END
                     FROM unnest(keys) WITH ORDINALITY k(key, place));
    IF follow_rows(ARRAY(SELECT r FROM bridge_rows(updated, true) r)) = 0 THEN
        RETURN verdicts;
    END IF;
    RETURN ARRAY(SELECT v FROM unnest(verdicts) v WHERE place <> ALL (places)) || absorb_readable(updated);
-- A row has been updated once more, and the mapping now fails on it. That update is in the queue.
EXCEPTION WHEN data_exception OR cardinality_violation THEN
    RETURN verdicts;
END
$$;
