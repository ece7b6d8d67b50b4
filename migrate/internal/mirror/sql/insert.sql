-- One statement, so that a batch commits with its checkpoint. A row that fails a check gets no type,
-- which the log refuses.
WITH batch AS MATERIALIZED (
    SELECT target, position, version, id, data, metadata, extra, verbatim, occurred_at, recorded_at,
           {{.Tags}} AS tags,
           CASE WHEN target BETWEEN 1 AND {{.LastPosition}} AND {{.Failure}} IS NULL THEN type END AS type
    FROM {{.Rows}} r
), events AS (
    INSERT INTO {{.Log}}.events
        (position, id, type, tags, versions, data, metadata, extra, verbatim, occurred_at, recorded_at)
    SELECT target, id, type, tags, ARRAY[version], data, metadata, extra, verbatim, occurred_at,
           coalesce(recorded_at, now())
    FROM batch
), tags AS (
    INSERT INTO {{.Log}}.tags (tag, version, position, type)
    SELECT unnest(tags), unnest(ARRAY[version]), target, type FROM batch
{{- if .Source.Renumber}}
), renumbered AS (
    INSERT INTO {{.Log}}.renumbered (position, old_position) SELECT target, position FROM batch
{{- end}}
)
{{- if .Ahead}}
-- The caller moves the checkpoint, in the same transaction.
SELECT count(*), coalesce(max(target), 0) FROM batch
{{- else}}
UPDATE {{.Log}}.backfill
SET checkpoint = greatest(checkpoint, last), copied = copied + size, total = greatest(total, copied + size)
FROM (SELECT count(*) AS size, coalesce(max(target), 0) AS last FROM batch) summary
RETURNING size, last, checkpoint, copied, total
{{- end}}
