-- Leaves the rows on which the mapping fails in a setting, as JSON for finding.Row.
#variable_conflict use_column
DECLARE
    tributary_row {{.Quoted}}%ROWTYPE;
    example jsonb;
    examples jsonb := '[]';
BEGIN
    FOR tributary_row IN SELECT * FROM {{.Quoted}} LOOP
        BEGIN
            PERFORM convert_to(tag || type, 'UTF8'), version, data, metadata, position, id, occurred_at, recorded_at
            FROM {{.Selected}} r;
-- A mapping that uses a system column cannot be tried on a row's copy.
        EXCEPTION WHEN syntax_error_or_access_rule_violation THEN
            EXIT;
        WHEN OTHERS THEN
            example := jsonb_build_object('detail', SQLERRM
{{- with .Key}} || {{printf ", in the row with (%s)=" (list .) | literal}}
                || (SELECT ROW({{list .}})::text FROM (SELECT tributary_row.*) r)
{{- end}});
{{- range .Names}}
            BEGIN
                example := example || (SELECT jsonb_build_object('{{.}}', {{.}}) FROM {{$.Any}} r);
            EXCEPTION WHEN OTHERS THEN
                NULL;
            END;
{{- end}}
            examples := examples || example;
            EXIT WHEN jsonb_array_length(examples) = {{.Limit}};
        END;
    END LOOP;
    PERFORM set_config('tributary.failing', examples::text, false);
END
