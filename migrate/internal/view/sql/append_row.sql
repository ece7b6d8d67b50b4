#variable_conflict use_column
DECLARE
    mapped record;
    stored record;
BEGIN
{{- range .Columns}}{{if and .Identity (ne . $.Position)}}
    NEW.{{ident .Name}} := coalesce(NEW.{{ident .Name}}, {{.Fallback}});
{{- end}}{{end}}
    SELECT *, {{.Failure}} AS problem INTO mapped FROM {{.Mapped}} r;
    IF mapped.problem IS NOT NULL THEN
        RAISE check_violation USING {{template "on_table"}},
            MESSAGE = 'the log cannot take a row that has ' || mapped.problem;
    END IF;
-- The log does not know the rows that were left out, but the table's keys still cover them.
{{- range .KeysOfOldRows}}
    IF EXISTS (SELECT FROM {{$.Kept}} kept WHERE true
               {{- range .Columns}} AND kept.{{ident .Name}} = NEW.{{ident .Name}}{{end}}) THEN
        {{template "duplicate" .Name}}, DETAIL = 'An old row has this key.';
    END IF;
{{- end}}
    SELECT * INTO stored FROM {{.Log}}.append_row(
        mapped.tag, mapped.version, mapped.id, mapped.type, mapped.data, mapped.metadata,
        mapped.extra, mapped.verbatim, mapped.occurred_at, mapped.recorded_at);
    IF stored.conflict = 'version' THEN
        {{template "duplicate" .VersionConstraint}},
            DETAIL = format('Version %s is not the next in stream %s.', mapped.version, to_json(mapped.stream));
    ELSIF stored.conflict = 'id' THEN
        {{template "duplicate" .IDConstraint}},
            DETAIL = format('An event with the id %s exists.', mapped.id);
    END IF;
{{- with .Position}}
    NEW.{{ident .Name}} := stored.at;
{{- end}}
    RETURN NEW;
END
