-- Takes from the next $2 events the tags with the key of the rule $1 that no other rule gives, and no writer gave.
WITH rule AS (
    SELECT * FROM {{.Log}}.tag_rules WHERE rule = $1
), batch AS MATERIALIZED (
    SELECT position, {{.Applies}} AS applies, ARRAY(
               SELECT tag FROM unnest(tags[{{template "own_tags"}} + 1:]
                                      || ARRAY(SELECT tag FROM {{.Log}}.late_tags WHERE position = r.position)) tag
               WHERE starts_with(tag, {{literal .Prefix}}) AND tag !~ '^(late|former)-stream:') AS derived
    FROM {{.Log}}.events r
    WHERE position > (SELECT tagged_to FROM rule) AND position < (SELECT history_end FROM rule)
    ORDER BY position LIMIT $2
), lost AS MATERIALIZED (
    SELECT position, (SELECT ARRAY(SELECT unnest(derived) EXCEPT SELECT unnest({{.Kept}}))
                      FROM {{.Log}}.events r WHERE r.position = batch.position) AS gone
    FROM batch WHERE applies AND derived <> '{}'
), events AS (
    UPDATE {{.Log}}.events e
    SET tags = ARRAY(SELECT tag FROM unnest(e.tags) WITH ORDINALITY t(tag, n) WHERE tag <> ALL (gone) ORDER BY n)
    FROM lost WHERE e.position = lost.position AND e.tags && gone
), late AS (
    DELETE FROM {{.Log}}.late_tags WHERE (position, tag) IN (SELECT position, unnest(gone) FROM lost)
), indexed AS (
    DELETE FROM {{.Log}}.tags WHERE (position, tag) IN (SELECT position, unnest(gone) FROM lost) RETURNING 1
)
UPDATE {{.Log}}.tag_rules SET tagged_to = CASE WHEN size < $2 THEN history_end - 1 ELSE last END
FROM (SELECT count(*) AS size, max(position) AS last FROM batch) summary
WHERE rule = $1 RETURNING size, (SELECT count(*) FROM indexed), tagged_to, history_end - 1
