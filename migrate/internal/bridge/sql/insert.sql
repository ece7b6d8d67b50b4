#variable_conflict use_column
{{- with .Writing}}
DECLARE
    tributary_loss text;
    tributary_row record;
{{- if .Heads}}
    tributary_head numeric;
    tributary_position bigint := 0;
{{- end}}
BEGIN
{{- if .Refusal}}
    RAISE SQLSTATE 'TR005' USING HINT = {{literal .Remedy}},
        MESSAGE = {{literal (print "the streams of " $.Table.Origin " are read-only from Go: " .Refusal)}};
{{- else}}
{{- with $.Source.PresetLock}}
    PERFORM {{.}} FROM {{$.Event}};
{{- end}}
{{- with .Statements}}
    {{.}};
{{- else}}
    {{template "insert_row" $}}
{{- end}}
{{- end}}
END
{{- end}}
{{- define "arguments" -}}
(SELECT $1 AS tag, $2 AS version, $3 AS type) t,
         (SELECT $4 AS id, $5 AS data, $6 AS metadata, $7 AS occurred_at, $8 AS recorded_at, $9 AS tags) e
{{- end}}
