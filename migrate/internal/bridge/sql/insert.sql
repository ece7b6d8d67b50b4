#variable_conflict use_column
{{- with .Writing.Refusal}}
BEGIN
    RAISE SQLSTATE 'TR005' USING HINT = {{literal $.Writing.Remedy}},
        MESSAGE = {{literal (print "the streams of " $.Table.Origin " are read-only from Go: " .)}};
END
{{- else}}
DECLARE
    tributary_loss text;
BEGIN
    SELECT CASE WHEN false THEN NULL
{{- range .Writing.Columns}}{{if .Lost}}
        WHEN {{.Lost}}
        THEN {{literal (printf "column %s, of type %s, cannot hold its %s" .Quoted .Type .Field)}}
{{- end}}{{end}} END
    INTO tributary_loss FROM {{template "event"}};
    IF tributary_loss IS NOT NULL THEN
        RAISE SQLSTATE 'TR005' USING MESSAGE = tributary_loss, HINT = 'give the event one that fits';
    END IF;
    INSERT INTO {{.Table.Origin}} ({{range $i, $l := .Writing.Columns}}{{if $i}}, {{end}}{{.Quoted}}{{end}})
    SELECT {{range $i, $l := .Writing.Columns}}{{if $i}},
           {{end}}{{.SQL}}{{end}}
    FROM {{template "event"}};
END
{{- end}}
{{- define "event" -}}
(SELECT $1 AS tag, $2 AS version, $3 AS type) t,
         (SELECT $4 AS id, $5 AS data, $6 AS metadata, $7 AS occurred_at, $8 AS recorded_at, $9 AS tags) e
{{- end}}
