#variable_conflict use_column
DECLARE
    mapped record;
    stored record;
BEGIN
{{- if .Frozen}}
    PERFORM {{.Log}}.legacy_types();
{{- end}}
{{- range .Columns}}{{if and .Identity (ne . $.Position)}}
    NEW.{{ident .Name}} := coalesce(NEW.{{ident .Name}}, {{.Fallback}});
{{- end}}{{end}}
    SELECT *, {{.Failure}} AS problem INTO mapped FROM (SELECT * FROM {{.Mapped}} r OFFSET 0) r;
    IF mapped.problem IS NOT NULL THEN
        RAISE check_violation USING {{template "on_table"}},
            MESSAGE = 'the log cannot take a row that has ' || mapped.problem || coalesce(': ' || mapped.unlike, '');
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
{{- with .IDCheckedFirst}}
    IF stored.conflict = 'version' AND NEW.{{ident .Name}} IS NOT NULL
       AND EXISTS (SELECT FROM {{$.Log}}.events e WHERE e.id = mapped.id) THEN
        stored.conflict := 'id';
    END IF;
{{- end}}
    IF stored.conflict = 'version' THEN
        {{template "duplicate" .VersionConstraint}},
            DETAIL = format('Stream %s has version %s or a later one.', to_json(mapped.stream), mapped.version);
    ELSIF stored.conflict = 'id' THEN
        {{template "duplicate" .IDConstraint}},
            DETAIL = format('An event with the id %s exists.', mapped.id);
    END IF;
-- Events from Go have no extra, and belong to whichever key the stream has.
{{- range .OmittedParts}}
    IF (SELECT e.extra -> {{literal .Name}} FROM {{$.Log}}.tags t JOIN {{$.Log}}.events e USING (position)
        WHERE tag = mapped.tag AND position < stored.at AND e.extra IS NOT NULL
        ORDER BY position DESC LIMIT 1)::text <> (mapped.extra -> {{literal .Name}})::text THEN
        RAISE check_violation USING {{template "on_table"}},
            MESSAGE = format('stream %s belongs to another %s, which the migration left out of the stream id',
                             to_json(mapped.stream), {{literal .Quoted}});
    END IF;
{{- end}}
{{- with .SuppliedPosition}}
    IF NEW.{{ident .Name}} <> stored.at THEN
        RAISE check_violation USING {{template "on_table"}}, COLUMN = {{literal .Name}},
            MESSAGE = format('the log numbers this row %s, not %s', stored.at, NEW.{{ident .Name}}),
            HINT = 'Leave the number out, and read it with RETURNING.';
    END IF;
{{- end}}
{{- with .Position}}
    NEW.{{ident .Name}} := stored.at;
{{- end}}
    RETURN NEW;
END
