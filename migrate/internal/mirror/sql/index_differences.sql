SELECT regexp_replace(tag, '^{{streamPrefix}}', '') AS stream, coalesce(e.version, t.version) AS version, position,
       format(CASE WHEN t.type IS NULL THEN 'the tags table lacks the tag %s'
                   WHEN e.type IS NULL THEN 'the tags table has a tag %s that no event has there'
                   ELSE 'the tags table has another version or type for the tag %s' END, to_json(tag)) AS detail
FROM (SELECT position, type, unnest(tags) AS tag, unnest(versions) AS version FROM {{.Events}} e
      UNION ALL SELECT position, type, tag, NULL FROM {{.Log}}.late_tags JOIN {{.Log}}.events USING (position)) e
FULL JOIN {{.Tags}} t USING (tag, position)
WHERE (e.type, e.version) IS DISTINCT FROM (t.type, t.version)
