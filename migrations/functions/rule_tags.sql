-- The tags that rules give to one event, beyond those it has. The copy, every kind of append and the
-- tagging of history all call this. It calls nothing else of the schema, so that a plan can run it too.
CREATE OR REPLACE FUNCTION rule_tags(rule_types text[], rule_keys text[], rule_paths jsonpath[],
                          event_type text, tags text[], data bytea, metadata bytea) RETURNS text[]
LANGUAGE plpgsql STABLE AS $$
DECLARE
    -- Stands in for what JSON allows and jsonb does not. A value that holds it gives no tag.
    mark       constant text := E'\x01\x02\x01';
    escape     constant text := E'\\u0001\\u0002\\u0001';
    derived    text[] := '{}';
    documents  jsonb[];
    payload    bytea;
    source     text;
    document   jsonb;
    streams    text[] := '{}';
    categories text[] := '{}';
    variables  jsonb;
    items      jsonb;
    tag        text;
BEGIN
    FOR r IN 1..coalesce(cardinality(rule_keys), 0) LOOP
        CONTINUE WHEN rule_types[r] <> event_type;

        IF documents IS NULL THEN
            FOREACH payload IN ARRAY ARRAY[data, CASE WHEN strpos(rule_paths::text, 'metadata') > 0 THEN metadata END] LOOP
                document := NULL;
                source := NULL;
                FOR attempt IN 1..2 LOOP
                    EXIT WHEN payload IS NULL OR document IS NOT NULL;
                    BEGIN
                        source := coalesce(source, convert_from(payload, 'UTF8'));
                        document := source::jsonb;
                    EXCEPTION WHEN data_exception OR program_limit_exceeded THEN
                        -- Once escaped backslashes are respelled, every backslash begins an escape.
                        source := regexp_replace(replace(source, E'\\\\', E'\\u005c'),
                            E'\\\\u(0000|d[89ab]..(?!\\\\ud[c-f])|(?<!\\\\ud[89ab]..\\\\u)d[c-f]..)', replace(escape, E'\\', E'\\\\'), 'gi');
                    END;
                END LOOP;
                documents := array_append(documents, coalesce(document, 'null'));
            END LOOP;
            FOREACH tag IN ARRAY tags LOOP
                EXIT WHEN NOT starts_with(tag, 'stream:');
                streams := array_append(streams, substr(tag, 8));
                categories := array_append(categories, split_part(substr(tag, 8), '-', 1));
            END LOOP;
            variables := jsonb_build_object('metadata', documents[2], 'stream', streams, 'category', categories);
        END IF;

        items := jsonb_path_query_array(jsonb_path_query_array(documents[1], rule_paths[r], variables, true), '$[*][*]');
        FOR i IN 0..jsonb_array_length(items) - 1 LOOP
            tag := rule_keys[r] || ':' || nullif(items ->> i, '');
            IF jsonb_typeof(items -> i) IN ('string', 'number', 'boolean') AND octet_length(tag) <= 1024
                    AND strpos(tag, mark) = 0 AND tag <> ALL (tags) AND tag <> ALL (derived) THEN
                derived := array_append(derived, tag);
            END IF;
        END LOOP;
    END LOOP;
    RETURN derived;
END
$$;
