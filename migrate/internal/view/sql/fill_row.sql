BEGIN
    NEW.verbatim := '{}';
{{- range .}}
    BEGIN
        NEW.verbatim := NEW.verbatim
            || jsonb_build_object({{literal .Name}}, '=' || ({{.Fallback}})::{{.Type}}::text);
-- A sequence may have gone with the kept table.
    EXCEPTION WHEN undefined_table THEN
        NULL;
    END;
{{- end}}
    RETURN NEW;
END
