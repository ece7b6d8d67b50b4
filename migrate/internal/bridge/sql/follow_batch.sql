-- Follows the kept rows after $1, up to $2. One that has been absorbed meanwhile is newer there.
SELECT {{.Log}}.follow_rows(ARRAY(
    SELECT updated FROM tributary_followable JOIN {{.Log}}.events e USING (position)
    LEFT JOIN {{.Log}}.returned back USING (position)
    WHERE n > $1 AND n <= $2
      AND known_content = coalesce(back.content, {{.Log}}.content_digest(e.type, e.data, e.metadata, e.occurred_at))))
