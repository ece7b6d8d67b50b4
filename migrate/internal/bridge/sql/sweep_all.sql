INSERT INTO {{.Log}}.history (at, place, changes, key)
SELECT '0001-01-01'::timestamptz + place * interval '1 microsecond', place, 'I', key
FROM (SELECT key, row_number() OVER (ORDER BY key) AS place
      FROM (SELECT {{.Key.Of "t"}} AS key FROM {{.Table.Origin}} t
{{- if .Source.HasLinks}}
            UNION ALL SELECT {{.ForLinks.Key.Of "t"}} FROM {{.Source.LinkTable.Table}} t
{{- end}}) keys) placed
