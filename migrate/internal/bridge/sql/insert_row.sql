SELECT CASE WHEN false THEN NULL
{{- range .Writing.Columns}}{{if .Lost}}
        WHEN {{.Lost}}
        THEN {{literal (printf "column %s, of type %s, cannot hold its %s" .Quoted .Type .Field)}}
{{- end}}{{end}} END
    INTO tributary_loss FROM {{template "arguments"}};
    IF tributary_loss IS NOT NULL THEN
        RAISE SQLSTATE 'TR005' USING MESSAGE = tributary_loss, HINT = 'give the event one that fits';
    END IF;
    SELECT {{range $i, $l := .Writing.Columns}}{{if $i}},
           {{end}}{{.SQL}} AS {{.Quoted}}{{end}}
    INTO tributary_row FROM {{template "arguments"}};
{{- with .Writing.Heads}}
-- The head is locked first, as old code does it. It moves last, since a trigger of the table's may check or move it.
    SELECT h.{{.Counter.Quoted}} - {{.Ahead}} INTO tributary_head FROM {{.Origin}} h WHERE {{.Key.Match}} FOR UPDATE;
    IF tributary_head >= $2 OR tributary_head < $2 - 1 AND $2 > 1 THEN
        RAISE unique_violation USING
            MESSAGE = {{literal (print .Origin " has the stream at version ")}} || tributary_head,
            HINT = CASE WHEN tributary_head >= $2
                THEN 'old code has used versions that the log has no events for; append to this stream through it'
                ELSE 'put that row right; or if the table holds no stream heads, run backfill bridge --heads none' END;
{{- if .Referenced}}
    ELSIF NOT FOUND THEN
        {{template "insert_head" $.Writing}};
{{- end}}
    END IF;
{{- end}}
{{- with .Writing.Closing}}{{if .When}}
    IF EXISTS (SELECT FROM {{$.Table.Origin}} WHERE {{$.VersionColumn.Quoted}} = $2 - 1 AND {{enclose .When}}
               {{- range $.StreamColumns}} AND {{.Quoted}} = tributary_row.{{.Quoted}}{{end}}) THEN
        RAISE SQLSTATE 'TR005' USING MESSAGE = {{literal .Message}}, HINT = {{literal .Remedy}};
    END IF;
{{- end}}{{end}}
    {{or (.Source.PresetAround (.Body "insert_own")) (.Body "insert_own")}}
{{- with .Writing.Heads}}
{{- if .Position}}
    RETURNING {{$.Position.Quoted}} INTO tributary_position
{{- end}};
    UPDATE {{.Origin}} h
    SET {{.Counter.Quoted}} = $2 + {{.Ahead}}{{with .Position}}, {{.Quoted}} = tributary_position{{end}}
    WHERE {{.Key.Match}} AND (h.{{.Counter.Quoted}} - {{.Ahead}} > $2) IS NOT TRUE;
    IF NOT FOUND THEN
        {{template "insert_head" $.Writing}};
    END IF
{{- end}};
{{- if .Writing.Keyed}}
-- The insert has locked the table, so a key that is there now was there for it.
    IF NOT EXISTS (SELECT FROM pg_catalog.pg_index, pg_catalog.pg_attribute
                   WHERE indrelid = {{literal .Table.Origin}}::regclass AND indisunique AND indisvalid
                     AND attrelid = indrelid AND attnum = ANY (indkey) AND attname = {{literal .VersionColumn.Name}})
    THEN
        RAISE SQLSTATE 'TR005' USING MESSAGE = 'no unique key on the version is left to settle a race with old code',
            HINT = 'create that key again';
    END IF;
{{- end}}
{{- define "insert_own" -}}
INSERT INTO {{.Table.Origin}} ({{range $i, $l := .Own}}{{if $i}}, {{end}}{{.Quoted}}{{end}})
    VALUES ({{range $i, $l := .Own}}{{if $i}}, {{end}}tributary_row.{{.Quoted}}{{end}})
{{- end}}
{{- define "insert_head" -}}
INSERT INTO {{.Heads.Origin}} ({{range $i, $v := .NewHead}}{{if $i}}, {{end}}{{.Quoted}}{{end}})
        SELECT {{range $i, $v := .NewHead}}{{if $i}}, {{end}}{{.SQL}}{{end}}
        FROM {{template "arguments"}}
{{- end}}
