#variable_conflict use_column
DECLARE
    tributary_held jsonb := '{}';
BEGIN
{{- range $name, $sql := .Values}}
    BEGIN
        SELECT tributary_held || jsonb_build_object({{literal $name}}, {{$sql}}) INTO tributary_held
        FROM (SELECT ($1).position, ($1).tags[1] AS tag, ($1).versions[1] AS version, ($1).type) t,
             (SELECT ($1).id, ($1).tags, ($1).data, ($1).metadata, ($1).extra, ($1).verbatim,
                     ($1).occurred_at, ($1).recorded_at) e;
-- As with a payload that is not JSON, there is no value and no error.
    EXCEPTION WHEN data_exception THEN
        NULL;
    END;
{{- end}}
    RETURN tributary_held;
END
