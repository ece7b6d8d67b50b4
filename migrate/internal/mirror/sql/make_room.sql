-- An event that was left in the log is the copy of a row that is like it. No row has the empty digest, so a repair
-- then brings over the rest.
WITH found AS (
    UPDATE {{.Log}}.returned back SET digest = '', reason = NULL
    FROM {{.Log}}.events e, {{.Rows}} r
    WHERE back.digest IS NULL AND back.position = e.position AND cardinality(e.versions) = 1
      AND {{template "matching" .}} AND (e.tags[1], e.versions[1], e.type, e.data) = (r.tag, r.version, r.type, r.data)
    RETURNING 1)
UPDATE {{.Log}}.backfill SET copied = copied + (SELECT count(*) FROM found);

-- Takes an event that was left in the log out of its stream, if a row has its version or an earlier one that the
-- log lacks. Its tag becomes former-stream:<id>.
WITH displaced AS (
    SELECT t.tag, t.position
    FROM {{.Log}}.returned JOIN {{.Log}}.events e USING (position)
    JOIN {{.Log}}.tags t ON t.position = e.position AND t.tag = ANY (e.tags)
    WHERE digest IS NULL AND EXISTS (
        SELECT FROM {{.Rows}} r WHERE r.tag = t.tag AND r.version <= t.version AND NOT EXISTS (
            SELECT FROM {{.Log}}.tags earlier WHERE earlier.tag = r.tag AND earlier.version = r.version
            AND earlier.position NOT IN (SELECT position FROM {{.Log}}.returned WHERE digest IS NULL)))
), retagged AS (
    UPDATE {{.Log}}.tags SET tag = 'former-' || tag, version = NULL WHERE (tag, position) IN (TABLE displaced)
)
UPDATE {{.Log}}.events e SET (tags, versions) = (
    SELECT array_agg(CASE WHEN gone THEN 'former-' || tag ELSE tag END ORDER BY gone OR version IS NULL, place),
           coalesce(array_agg(version ORDER BY place) FILTER (WHERE NOT gone AND version IS NOT NULL), '{}')
    FROM unnest(e.tags, e.versions) WITH ORDINALITY own(tag, version, place),
         LATERAL (SELECT (tag, e.position) IN (TABLE displaced) AS gone) g)
WHERE position IN (SELECT position FROM displaced)
