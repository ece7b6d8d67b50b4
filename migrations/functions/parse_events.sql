-- The events of append_events, checked as dcb/request.go does, with their payloads in a row.
-- Each has an id; own_ids says that the caller gave some. They do not yet refer to their streams.
CREATE OR REPLACE FUNCTION parse_events(list json, OUT events new_event[], OUT payloads bytea, OUT own_ids boolean)
LANGUAGE plpgsql AS $$
DECLARE
    split  constant text := 'split it into several appends';
    size   integer;
    object json;
    parsed record;
    event  new_event;
    pieces bytea[];
    at     integer := 1;
    tags   bigint := 0;
    bytes  bigint := 0;
    twin   uuid;
BEGIN
    IF json_typeof(list) IS DISTINCT FROM 'array' THEN
        PERFORM invalid_input('events is no JSON array; give one such as [{"type": "T", "tags": ["k:v"], "data": {}}]');
    END IF;
    size := within_limit('the append', json_array_length(list), 'events', 250000, split);
    IF size = 0 THEN
        PERFORM invalid_input('the append has no events; give at least one');
    END IF;
    events := '{}';
    own_ids := false;
    BEGIN
        FOR object IN SELECT json_array_elements(list) LOOP
            parsed := parse_event(object);
            tags := within_limit('the append, up to here,', tags + parsed.tags, 'tags', 1000000, split);
            bytes := within_limit('the append, up to here,', bytes + parsed.bytes, 'bytes', 256 << 20, split);
            event := parsed.event;
            own_ids := own_ids OR event.id IS NOT NULL;
            event.id := coalesce(event.id, new_event_id());
            event.data_at := at;
            event.metadata_at := at + coalesce(event.data_size, 0);
            event.append_size := CASE WHEN cardinality(events) = 0 THEN size END;
            at := at + length(parsed.payload);
            events := array_append(events, event);
            pieces := array_append(pieces, parsed.payload);
        END LOOP;
    EXCEPTION WHEN data_exception OR feature_not_supported THEN
        PERFORM invalid_input(format('events[%s]: %s', cardinality(events), SQLERRM));
    END;

    IF size = 1 THEN
        payloads := pieces[1];
        RETURN;
    END IF;
    payloads := (SELECT string_agg(piece, '') FROM unnest(pieces) piece);
    IF own_ids THEN
        twin := (SELECT id FROM unnest(events) GROUP BY id HAVING count(*) > 1 LIMIT 1);
    END IF;
    IF twin IS NOT NULL THEN
        PERFORM invalid_input(format('two events have the same id, %s; give each its own', twin));
    END IF;
END
$$;
