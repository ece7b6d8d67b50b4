-- Applies the rule $1 to the next $2 events of history.
WITH rule AS (
    SELECT * FROM {{.Log}}.tag_rules WHERE rule = $1
), batch AS MATERIALIZED (
    SELECT position, type, {{.Applies}} AS applies, {{.Tags}} AS tags
    FROM (SELECT * FROM {{.Log}}.events
          WHERE position > (SELECT tagged_to FROM rule) AND position <= (SELECT history_end FROM rule)
          ORDER BY position LIMIT $2) r
), indexed AS (
    INSERT INTO {{.Log}}.tags (tag, position, type) SELECT unnest(tags), position, type FROM batch
    ON CONFLICT DO NOTHING RETURNING position, tag
), late AS (
    INSERT INTO {{.Log}}.late_tags (position, tag) TABLE indexed
)
UPDATE {{.Log}}.tag_rules SET tagged_to = CASE WHEN size < $2 THEN history_end ELSE last END
FROM (SELECT count(*) AS size, max(position) AS last, count(*) FILTER (WHERE tags <> '{}') AS hits,
             count(*) FILTER (WHERE applies AND tags = '{}') AS misses FROM batch) summary
WHERE rule = $1 RETURNING size, hits, misses, tagged_to, history_end
