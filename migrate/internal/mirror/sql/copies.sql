-- The scope's events without those that a rollback left in the log, and with the digests of those it returned.
{{if .HasReturned -}}
(SELECT e.*, digest FROM {{.Events}} e LEFT JOIN {{.Log}}.returned USING (position) WHERE reason IS NULL)
{{- else -}}
(SELECT *, NULL::bytea AS digest FROM {{.Events}} e)
{{- end}}
