-- The consumers that are at or past the first event to which a rule has given a late tag, and that event.
SELECT name, first.position
FROM {{.Log}}.consumers c, (
    SELECT position FROM {{.Log}}.late_tags late JOIN {{.Log}}.events r USING (position)
    WHERE position <= (SELECT max(position) FROM {{.Log}}.consumers)
      AND starts_with(late.tag, {{literal .Key}} || ':') AND late.tag = ANY ({{.Tags}})
    ORDER BY position LIMIT 1) first
WHERE c.position >= first.position AND lease_until < 'infinity'
ORDER BY name
