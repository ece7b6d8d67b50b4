-- The tags that rules give to one event, beyond those it has. The copy, every kind of append and the
-- tagging of history all call this. It calls nothing else of the schema, so that a plan can run it too.
--
-- $decoded_data and $decoded_metadata see through JSON that is encoded twice; $ and $metadata do not.
-- migrate/internal/rules stores a new rule with the former, so rules of schema 7 match as they always did.
CREATE OR REPLACE FUNCTION rule_tags(
    rule_types text[], rule_keys text[], rule_paths jsonpath[],
    event_type text, tags text[], data bytea, metadata bytea, extra json DEFAULT NULL) RETURNS text[]
LANGUAGE plpgsql STABLE AS $$
DECLARE
    -- Stands in for a character that JSON allows, and jsonb or the database's encoding does not.
    -- A value that holds it gives no tag.
    mark       constant text := E'\x01\x02\x01';
    escaped    constant text := E'\\u0001\\u0002\\u0001';
    -- Cuts up a payload in bytea's escape format, where a backslash is doubled and a high byte is in octal.
    -- A piece is a surrogate pair, another \u escape, a character beyond ASCII, or harmless.
    pieces     constant text := $re$\\\\u[dD][89abAB][0-9a-fA-F]{2}\\\\u[dD][c-fC-F][0-9a-fA-F]{2}$re$
                                || $re$|\\\\u[0-9a-fA-F]{4}|\\3..(?:\\2..)+|\\\\\\\\|\\\\|\\[0-7]{3}|[^\\]+$re$;
    derived    text[] := '{}';
    paths      text;
    -- The data, the metadata and the extra; then the first two again, decoded.
    documents  jsonb[];
    payload    bytea;
    piece      bytea;
    point      integer;
    size       integer;
    mended     text[];
    document   jsonb;
    streams    text[] := '{}';
    categories text[] := '{}';
    entities   text[] := '{}';
    variables  jsonb;
    items      jsonb;
    tag        text;
BEGIN
    FOR r IN 1..coalesce(cardinality(rule_keys), 0) LOOP
        CONTINUE WHEN rule_types[r] <> event_type;

        IF variables IS NULL THEN
            paths := rule_paths::text;
            FOR part IN 1..5 LOOP
                payload := CASE WHEN part = 1 THEN data
                                WHEN part = 2 AND strpos(paths, 'metadata') > 0 THEN metadata
                                WHEN part = 3 AND strpos(paths, 'extra') > 0 THEN convert_to(extra::text, 'UTF8')
                                WHEN part > 3 AND jsonb_typeof(documents[part - 3]) = 'string'
                                THEN convert_to(replace(documents[part - 3] #>> '{}', mark, escaped), 'UTF8') END;
                CONTINUE WHEN payload IS NULL;
                document := NULL;
                mended := NULL;
                BEGIN
                    document := convert_from(payload, 'UTF8')::jsonb;
                EXCEPTION
                    WHEN untranslatable_character OR feature_not_supported THEN
                        mended := '{}';
                    WHEN invalid_text_representation THEN
                        -- It is no JSON, unless the fault is a lone surrogate.
                        mended := CASE WHEN encode(payload, 'escape') ~ $re$\\u[dD]$re$ THEN '{}'::text[] END;
                    WHEN data_exception OR program_limit_exceeded THEN
                        NULL;
                END;

                -- Spell out each character that the database can hold, and mark each that it cannot.
                IF mended IS NOT NULL THEN
                    FOR piece IN
                        SELECT decode(m[1], 'escape') FROM regexp_matches(encode(payload, 'escape'), pieces, 'g') m
                    LOOP
                        IF get_byte(piece, 0) = ascii(E'\\') AND length(piece) IN (6, 12) THEN
                            point := ('x' || encode(substr(piece, 3, 4), 'escape'))::bit(16)::integer;
                            IF length(piece) = 12 THEN
                                point := 65536 + (point & 1023) * 1024
                                         + (('x' || encode(substr(piece, 9), 'escape'))::bit(16)::integer & 1023);
                            END IF;
                            -- As UTF-8, by hand: in SQL_ASCII the server will not do it.
                            IF point NOT BETWEEN 1 AND 127 THEN
                                size := width_bucket(point, ARRAY[0, 128, 2048, 65536]);
                                piece := decode(repeat('00', size), 'hex');
                                FOR i IN REVERSE size - 1..1 LOOP
                                    piece := set_byte(piece, i, 128 + point % 64);
                                    point := point / 64;
                                END LOOP;
                                piece := set_byte(piece, 0, (ARRAY[0, 192, 224, 240])[size] + point);
                            END IF;
                        END IF;
                        BEGIN
                            mended := array_append(mended, convert_from(piece, 'UTF8'));
                        EXCEPTION WHEN data_exception THEN
                            mended := array_append(mended, escaped);
                        END;
                    END LOOP;
                    BEGIN
                        document := array_to_string(mended, '')::jsonb;
                    EXCEPTION WHEN data_exception OR program_limit_exceeded THEN
                        NULL;
                    END;
                END IF;
                IF part <= 3 OR jsonb_typeof(document) IN ('object', 'array') THEN
                    documents[part] := document;
                END IF;
            END LOOP;
            FOREACH tag IN ARRAY tags LOOP
                EXIT WHEN NOT starts_with(tag, 'stream:');
                streams := array_append(streams, substr(tag, 8));
                categories := array_append(categories, split_part(substr(tag, 8), '-', 1));
                entities := array_append(entities, substr(tag, nullif(strpos(tag, '-'), 0) + 1));
            END LOOP;
            variables := jsonb_build_object(
                'metadata', documents[2], 'extra', documents[3],
                'decoded_data', coalesce(documents[4], documents[1]),
                'decoded_metadata', coalesce(documents[5], documents[2]),
                'stream', streams, 'category', categories, 'entity', entities);
        END IF;

        items := jsonb_path_query_array(coalesce(documents[1], 'null'), rule_paths[r], variables, true);
        items := jsonb_path_query_array(items, '$[*][*]');
        FOR i IN 0..jsonb_array_length(items) - 1 LOOP
            tag := rule_keys[r] || ':' || nullif(items ->> i, '');
            IF jsonb_typeof(items -> i) IN ('string', 'number', 'boolean')
                    AND octet_length(convert_to(tag, 'UTF8')) <= 1024
                    AND strpos(tag, mark) = 0 AND tag <> ALL (tags) AND tag <> ALL (derived) THEN
                derived := array_append(derived, tag);
            END IF;
        END LOOP;
    END LOOP;
    RETURN derived;
END
$$;
