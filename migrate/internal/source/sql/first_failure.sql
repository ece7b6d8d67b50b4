CASE{{range .}}
    WHEN {{.Where}} THEN {{literal .Message}}
{{- end}} END
