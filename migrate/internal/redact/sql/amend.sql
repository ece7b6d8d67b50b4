-- Changes those of some events that are as they were read, and gives the tags that each has lost and gained.
WITH due AS MATERIALIZED (
    SELECT * FROM unnest($1::bigint[], $2::text[], $3::bytea[], $4::bytea[], $5::bytea[], $6::bytea[], $7::bytea[],
                         $8::bytea[], $9::bytea[], $10::bytea[])
        WITH ORDINALITY u(at, seen, data, metadata, extra, verbatim, untag, row_extra, digest, content, n)
    WHERE seen = (SELECT xmin::text FROM {{.Log}}.events WHERE position = at)
), noted AS (
    UPDATE {{.Log}}.returned back
    SET extra = convert_from(row_extra, 'UTF8')::json, digest = due.digest, content = due.content
    FROM due WHERE back.position = at AND back.position = ANY ($1::bigint[]))
SELECT n, lost, gained
FROM due, {{.Log}}.amend_event(
    at, data, metadata, convert_from(extra, 'UTF8')::json, convert_from(verbatim, 'UTF8')::jsonb,
    ARRAY(SELECT json_array_elements_text(convert_from(untag, 'UTF8')::json)))
