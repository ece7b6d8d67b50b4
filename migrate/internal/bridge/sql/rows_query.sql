SELECT place, stream::text COLLATE "C", tag::text COLLATE "C", version::bigint, type::text COLLATE "C", data, metadata,
       position::bigint, id, occurred_at, recorded_at, extra, verbatim,
       {{.Numbered}}, {{.Failure}}, CASE WHEN $2 THEN {{.Digest}} END
{{- if .Source.HasLinks}}
FROM {{template "linked_rows" .}} r
{{- else}}
FROM (SELECT tributary_entry.tributary_place AS place, r.*
      FROM {{template "own_keys" .}}, LATERAL (
          SELECT stream, tag, version, type, data, metadata, position, id, occurred_at, recorded_at, extra, verbatim
          FROM {{.Mapped (.Key.Finds .Row "tributary_entry.tributary_key")}} r
-- Each key is one probe of the index, whatever the statistics say. A join is left to the planner.
          {{- if not .Source.Joined}} OFFSET 0{{end}}) r OFFSET 0) r
{{- end}}
