SELECT position, e.xmin::text, e.id::text, coalesce(c.tag, ''), c.version, type,
       tags || ARRAY(SELECT tag FROM {{.Log}}.late_tags l WHERE l.position = e.position), data, metadata,
       convert_to(e.extra::text, 'UTF8'), convert_to(verbatim::text, 'UTF8'), convert_to(back.extra::text, 'UTF8'),
       back.digest, back.content, coalesce(back.content, {{.Log}}.content_digest(type, data, metadata, occurred_at)),
       CASE WHEN isfinite(occurred_at) THEN occurred_at ELSE 'epoch' END
FROM tributary_chosen c JOIN {{.Log}}.events e USING (position) LEFT JOIN {{.Log}}.returned back USING (position)
ORDER BY position
