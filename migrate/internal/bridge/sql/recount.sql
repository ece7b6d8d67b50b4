-- Absorbing does not count the rows.
UPDATE {{.Log}}.backfill SET (copied, total) = (
    SELECT count(*), count(*) FROM {{.Log}}.events e
    WHERE position <= (SELECT CASE WHEN bridged THEN {{.Log}}.head() WHEN writable THEN position_floor
                                   ELSE checkpoint END FROM {{.Log}}.store)
      AND NOT EXISTS (SELECT FROM {{.Log}}.returned back WHERE back.position = e.position AND digest IS NULL))
