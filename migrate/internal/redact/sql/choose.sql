-- The events with one of the tags $1 or positions $2, and the type $3 if that is not empty; and their streams, and $4.
-- A link stands for its event.
WITH chosen AS (
    INSERT INTO tributary_chosen
    SELECT e.position, CASE WHEN late THEN substr(tags[1], length('late-') + 1) WHEN versions <> '{}' THEN tags[1] END,
           versions[1], CASE WHEN late THEN id END, late OR back.reason IS NULL
    FROM {{.Log}}.events e LEFT JOIN {{.Log}}.returned back USING (position),
         LATERAL (SELECT versions = '{}' AND starts_with(tags[1], 'late-{{streamPrefix}}')) came(late)
    WHERE $3::text IN ('', type) AND e.position = ANY (ARRAY(
        SELECT CASE WHEN type <> {{literal .LinkType}} THEN position ELSE (
            SELECT position FROM {{.Log}}.events WHERE id = encode(substr(entry.data, 2, 36), 'escape')::uuid) END
        FROM {{.Log}}.events entry WHERE position = ANY (
            ARRAY(SELECT position FROM {{.Log}}.tags WHERE tag = ANY ($1::text[])) || $2::bigint[])))
    RETURNING tag)
INSERT INTO tributary_streams
SELECT tag FROM chosen WHERE tag IS NOT NULL UNION SELECT $4::text WHERE $4::text <> ''
