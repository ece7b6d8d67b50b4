-- Lists the events that do not match a row in a temporary table, and removes those that cannot be revised in place.
CREATE TABLE pg_temp.tributary_stale AS
SELECT DISTINCT *, detail IN ('differs in extra', 'differs in verbatim', 'differs in extra, verbatim') AS only_extra,
       found IS NOT NULL AND EXISTS (SELECT FROM {{.Log}}.returned back WHERE back.position = event) AS returned
FROM ({{template "pairs" .}}) pairs WHERE detail IS NOT NULL AND event IS NOT NULL;
CREATE INDEX ON pg_temp.tributary_stale (stream, version);
ANALYZE pg_temp.tributary_stale;
SET LOCAL tributary.discard = on;
WITH stale AS NOT MATERIALIZED (SELECT event FROM pg_temp.tributary_stale WHERE NOT (only_extra OR returned)),
     events AS (DELETE FROM {{.Log}}.events WHERE position IN (TABLE stale) RETURNING position, tags),
     late AS (DELETE FROM {{.Log}}.late_tags WHERE position IN (TABLE stale) RETURNING position, tag),
     tags AS (DELETE FROM {{.Log}}.tags
              WHERE (position, tag) IN (SELECT position, unnest(tags) FROM events UNION ALL TABLE late)),
     renumbered AS (DELETE FROM {{.Log}}.renumbered WHERE position IN (TABLE stale)),
     returned AS (DELETE FROM {{.Log}}.returned WHERE position IN (TABLE stale))
UPDATE {{.Log}}.backfill
SET copied = copied - (SELECT count(*) FROM events), total = total - (SELECT count(*) FROM events)
