-- Schema 7 lacks the column removing.
SELECT rule, coalesce(type, ''), key, coalesce(removing, path::text), tagged_to >= history_end, removing IS NOT NULL
FROM (SELECT rule, type, key, path, tagged_to, history_end, to_jsonb(r) ->> 'removing' AS removing
      FROM {{.Log}}.tag_rules r) rules
ORDER BY rule
