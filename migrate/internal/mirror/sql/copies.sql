-- The scope's events without those that a rollback left in the log, and with the digests of those it returned.
{{if .Source.Bridged -}}
(SELECT e.*, digest, content FROM {{.Events}} e LEFT JOIN {{.Log}}.returned USING (position) WHERE reason IS NULL)
{{- else if .HasReturned -}}
(SELECT e.*, digest FROM {{.Events}} e LEFT JOIN {{.Log}}.returned USING (position) WHERE reason IS NULL)
{{- else -}}
(SELECT *, NULL::bytea AS digest FROM {{.Events}} e)
{{- end}}
