-- Why the table cannot hold an event, or NULL.
CASE {{template "when_not_in_one_stream"}}
{{- range .Columns}}
        WHEN {{.Original}} IS NOT NULL AND {{.Value}} IS NULL
        THEN {{literal (printf "column %s cannot hold its %s" .Quoted .Field)}}
{{- end}} END
