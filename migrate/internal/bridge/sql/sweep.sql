-- Notes the rows that the log lacks, ahead of all that wait. One with another position may be another row.
WITH missed AS (
    SELECT {{.Key.Of .Row}} AS key, r.position, r.recorded_at, r.version
    FROM {{.Source.As .Source.Relation}}, LATERAL {{.MappedRow .Row}} r
    WHERE NOT EXISTS ({{template "set_aside" .}}) AND NOT EXISTS ({{template "queued" .}})
      AND NOT EXISTS (
          SELECT FROM {{.Log}}.tags t LEFT JOIN {{.Log}}.renumbered n USING (position)
          WHERE t.tag = r.tag AND t.version = r.version AND n.old_position IS NOT DISTINCT FROM r.position))
INSERT INTO {{.Log}}.queue
SELECT pg_current_xact_id(),
       (SELECT least(min(noted_at), now()) FROM {{.Log}}.queue WHERE isfinite(noted_at))
           - row_number() OVER (ORDER BY position DESC, recorded_at DESC, version DESC) * interval '1 microsecond',
       'I', key
FROM missed
