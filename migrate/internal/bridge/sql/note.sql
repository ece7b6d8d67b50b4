-- The trigger on the table. It runs in old code's transactions, so it must not fail, and has no search_path to set.
DECLARE
    queue   pg_catalog.regclass;
    new_key pg_catalog.jsonb;
    old_key pg_catalog.jsonb;
BEGIN
-- This block writes nothing, so it takes no transaction id of its own.
    BEGIN
        queue := {{literal (.Log.Qualify "queue")}}::pg_catalog.regclass;
        IF TG_OP OPERATOR(pg_catalog.=) 'INSERT' THEN
            new_key := {{.Key.Of "NEW"}};
        ELSIF TG_LEVEL OPERATOR(pg_catalog.=) 'ROW' THEN
            new_key := {{.Key.Of "NEW"}};
            old_key := {{.Key.Of "OLD"}};
        END IF;
    EXCEPTION WHEN OTHERS THEN
-- A key column has another type or name, or the log's schema has. An entry with ? stops Go, and not old code.
        BEGIN
            EXECUTE {{literal (print "SELECT " (.Key.Of "($1)"))}} INTO new_key
            USING CASE WHEN TG_OP OPERATOR(pg_catalog.=) 'DELETE' THEN OLD ELSE NEW END;
        EXCEPTION WHEN OTHERS THEN
            new_key := NULL;
        END;
        EXECUTE pg_catalog.format(
            'INSERT INTO %s.queue VALUES (pg_catalog.pg_current_xact_id(), pg_catalog.clock_timestamp(), $1, $2)',
            (SELECT pronamespace::pg_catalog.regnamespace FROM pg_catalog.pg_trigger, pg_catalog.pg_proc f
             WHERE tgrelid OPERATOR(pg_catalog.=) TG_RELID AND tgname OPERATOR(pg_catalog.=) TG_NAME
               AND f.oid OPERATOR(pg_catalog.=) tgfoid))
        USING (CASE WHEN new_key IS NULL THEN '?' ELSE TG_OP END)::pg_catalog."char", coalesce(new_key, {{.Key.Bare}});
        RETURN NULL;
    END;

    IF TG_OP OPERATOR(pg_catalog.=) 'INSERT' THEN
        {{template "enter" .}} 'I', new_key);
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'TRUNCATE' THEN
        {{template "enter" .}} 'T', {{.Key.Bare}});
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'DELETE' THEN
        {{template "enter" .}} 'D', old_key);
{{- with .Key.Via}}
-- The event may have been set aside because of this link.
        {{template "enter" $}} 'I', old_key OPERATOR(pg_catalog.-) {{literal .}});
{{- end}}
    ELSIF old_key OPERATOR(pg_catalog.=) new_key THEN
        {{template "enter" .}} 'U', new_key);
    ELSE
-- The log knows a row by its stream and version, so it is the same row if the key is something else.
        {{template "enter" .}} '{{if .KeyHasVersion}}D{{else}}M{{end}}', old_key);
        {{template "enter" .}} 'I', new_key);
    END IF;
    RETURN NULL;
END
{{- define "enter" -}}
INSERT INTO {{.Log}}.queue VALUES (pg_catalog.pg_current_xact_id(), pg_catalog.clock_timestamp(),
{{- end}}
