-- Finds the rows that the log lacks. One with another position may be another row. Those in the queue stay there
-- while it is sound. No row gets a turn before an earlier version, and times count only where tables are merged.
INSERT INTO {{.Log}}.history (at, place, changes, key)
SELECT coalesce(at, '0001-01-01'::timestamptz + place * interval '1 microsecond'), place, 'I', key
FROM (SELECT key, at, row_number() OVER (ORDER BY turn, version, tag) AS place
      FROM (SELECT key, version, tag, max(position) OVER stream AS turn,
                   {{if .Merged}}max(least(recorded_at, now())) FILTER (WHERE recorded_at IS NOT NULL) OVER stream
                   {{- else}}NULL::timestamptz{{end}} AS at
            FROM (SELECT {{.KeyOfRow}} AS key, r.tag, r.version, r.recorded_at,
                         {{if .Numbered}}{{.Source.Turn "r.position"}}
                         {{- else}}extract(epoch FROM r.recorded_at){{end}} AS position
                  FROM {{.Source.As .Source.Relation}}, LATERAL {{.MappedRow .Row}} r
                  WHERE {{if .Sound}}NOT EXISTS ({{template "queued" .}}) AND {{end}}NOT EXISTS (
                      SELECT FROM {{.Log}}.tags t LEFT JOIN {{.Log}}.renumbered n USING (position)
                      WHERE t.tag = r.tag AND t.version = r.version AND n.old_position IS NOT DISTINCT FROM r.position)
                 ) missed
            WINDOW stream AS (PARTITION BY tag ORDER BY version)) timed) placed
