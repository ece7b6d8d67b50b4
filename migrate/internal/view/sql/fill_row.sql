BEGIN
-- The trigger is there before the view, and stays after it.
    IF to_regproc({{literal (.Log.Qualify "legacy_insert")}}) IS NULL THEN
        RETURN NEW;
    END IF;
    NEW.verbatim := '{}';
{{- range .Columns}}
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
