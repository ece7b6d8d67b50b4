#variable_conflict use_column
{{- if .Source.Joined}}
BEGIN
{{- else}}
DECLARE
    tributary_columns text[] := ARRAY(
        SELECT attname FROM pg_attribute WHERE attrelid = {{literal .Table.Origin}}::regclass
        AND attnum > 0 AND NOT attisdropped ORDER BY attnum);
    tributary_fault text;
BEGIN
-- A column that a tag rule reads is as good as mapped. Rule.names, in package rules, finds the same ones.
    IF EXISTS (SELECT FROM {{.Log}}.tag_rules WHERE strpos(path::text, '$"extra"') > 0) THEN
        SELECT format('the tag rule %L reads the column %I, which is gone (first rename it back, '
                      'or give backfill tag add a rule with the same key for its new name)', rule, name)
        INTO tributary_fault
        FROM {{.Log}}.bridged_tables, jsonb_array_elements_text(nullif(mapping -> 'extra', 'null')) name,
             {{.Log}}.tag_rules
        WHERE n = {{.N}} AND name <> ALL (tributary_columns) AND strpos(path::text,
            CASE WHEN path::text ~ '[$]"extra"(?![.]")' THEN '' ELSE '$"extra".' END || to_json(name)::text) > 0;
        IF FOUND THEN
            RAISE undefined_column USING MESSAGE = tributary_fault;
        END IF;
    END IF;
-- Old code may add, drop and rename the other columns that no field maps.
    IF tributary_columns <> {{array .ColumnNames}} THEN
        RETURN QUERY EXECUTE replace({{literal (.Loosely.Body "rows_query")}}, {{literal (ident .ExtraMark)}},
            array_to_string(ARRAY(SELECT quote_ident(name) FROM unnest(tributary_columns) name
                                  WHERE name <> ALL ({{array .WholeNames}})), ', ')) USING $1, $2;
        RETURN;
    END IF;
{{- end}}
    RETURN QUERY {{template "rows_query" .}};
END
