#variable_conflict use_column
BEGIN
{{- with $version := .Version}}
    RETURN ARRAY(
        SELECT {{$.Key.Of "tributary_earlier"}}
        FROM (SELECT {{list $.Source.StreamParts.Quoted}}, max({{.Quoted}}) AS tributary_top
              FROM {{template "own_keys" $}}, LATERAL (
                  SELECT {{list $.Source.VersionKey.Quoted}} FROM {{$.Table.Origin}} t
                  WHERE {{$.Key.Finds "t" "tributary_key"}} OFFSET 0) t
              GROUP BY {{list $.Source.StreamParts.Quoted}}) tributary_stream,
             LATERAL (SELECT {{literal (print streamPrefix $.Source.Prefix)}}
                             || ({{$.Source.StreamSQL}})::text COLLATE "C") tributary_named(tag),
             LATERAL (SELECT * FROM {{$.Table.Origin}} t
                      WHERE t.{{.Quoted}} < tributary_top AND t.{{.Quoted}} > coalesce((
                          SELECT version FROM {{$.Log}}.tags WHERE tag = tributary_named.tag
                          ORDER BY position DESC LIMIT 1), -1)
{{- range $.Source.StreamParts}}
                        AND t.{{.Quoted}} = tributary_stream.{{.Quoted}}
{{- end}} OFFSET 0) tributary_earlier
        EXCEPT SELECT unnest($1));
{{- else}}
    RETURN '{}';
{{- end}}
END
