-- Fails as the table would have.
#variable_conflict use_column
BEGIN
{{- range .Columns}}
{{- if .Generated}}
    NEW.{{ident .Name}} := {{$.OnRow ($.Generation .)}};
{{- end}}
{{- if and .NotNull (not .Identity) (ne . $.Position)}}
    IF NEW.{{ident .Name}} IS NULL THEN
        RAISE not_null_violation USING {{template "on_table"}}, COLUMN = {{literal .Name}}, MESSAGE =
        {{printf `null value in column "%s" of relation "%s" violates not-null constraint` .Name $.Name | literal}};
    END IF;
{{- end}}
{{- end}}
{{- range .Checks}}
    IF NOT {{$.OnRow .Condition}} THEN
        RAISE check_violation USING {{template "on_table"}}, CONSTRAINT = {{literal .Name}}, MESSAGE =
        {{printf `new row for relation "%s" violates check constraint "%s"` $.Name .Name | literal}};
    END IF;
{{- end}}
{{- if .Condition}}
    IF {{.OnRow .Condition}} IS NOT TRUE THEN
        RAISE check_violation USING {{template "on_table"}}, MESSAGE =
        'this row is of a kind that was left out of the migration, and can no longer be written: it must meet '
        || {{literal .Requirement}};
    END IF;
{{- end}}
    RETURN NEW;
END
