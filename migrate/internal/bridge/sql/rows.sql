#variable_conflict use_column
{{- if .Source.Joined}}
BEGIN
{{- else}}
DECLARE
    tributary_columns text[] := ARRAY(
        SELECT attname FROM pg_attribute WHERE attrelid = {{literal .Table.Origin}}::regclass
        AND attnum > 0 AND NOT attisdropped ORDER BY attnum);
BEGIN
-- Old code may add, drop and rename the columns that no field maps.
    IF tributary_columns <> {{array .ColumnNames}} THEN
        RETURN QUERY EXECUTE replace({{literal (.Loosely.Body "rows_query")}}, {{literal (ident .ExtraMark)}},
            array_to_string(ARRAY(SELECT quote_ident(name) FROM unnest(tributary_columns) name
                                  WHERE name <> ALL ({{array .WholeNames}})), ', ')) USING $1, $2;
        RETURN;
    END IF;
{{- end}}
    RETURN QUERY {{template "rows_query" .}};
END
