-- One event of append_events, checked as dcb/check.go does. Its id is NULL if it has none, and parse_events places it.
-- tags and bytes are what it counts for in the limits of an append.
CREATE OR REPLACE FUNCTION parse_event(
    object json, OUT event new_event, OUT payload bytea, OUT tags integer, OUT bytes bigint)
LANGUAGE plpgsql AS $$
DECLARE
    keys     constant text[] := '{type, tags, data, data_base64, metadata, metadata_base64, id, occurred_at}';
    fields   json[];
    named    record;
    data     bytea;
    metadata bytea;
    streams  text[] := '{}';
    others   text[] := '{}';
    tag      text;
BEGIN
    IF strpos(object::text, E'\\u') = 0 THEN
        fields := parse_fields(object, keys);
    ELSE
        -- A payload may hold escapes that text cannot, such as that of NUL. PostgreSQL fails on those even in passing,
        -- so they are hidden while the object is taken apart.
        fields := parse_fields(replace(replace(object::text, E'\\/', E'\\//'), E'\\u', E'\\/u')::json, keys);
        FOR f IN 1..cardinality(keys) LOOP
            fields[f] := replace(replace(fields[f]::text, E'\\/u', E'\\u'), E'\\//', E'\\/')::json;
        END LOOP;
    END IF;

    event.type := parse_name(fields[1], 'type');
    named := parse_names(fields[2], 'tag', 1000);
    FOREACH tag IN ARRAY named.names LOOP
        IF starts_with(tag, 'stream:') THEN
            streams := array_append(streams, tag);
        ELSE
            others := array_append(others, tag);
        END IF;
    END LOOP;
    event.tags := streams || others;

    data := parse_payload(fields[3], fields[4], 'data');
    metadata := parse_payload(fields[5], fields[6], 'metadata');
    event.data_size := length(data);
    event.metadata_size := length(metadata);
    event.id := nullif(parse_string(fields[7], 'id')::uuid, '00000000-0000-0000-0000-000000000000');
    event.occurred_at := parse_time(parse_string(fields[8], 'occurred_at'));

    payload := coalesce(data, '') || coalesce(metadata, '');
    tags := named.given;
    bytes := named.bytes + octet_length(convert_to(event.type, 'UTF8')) + length(payload);
END
$$;
