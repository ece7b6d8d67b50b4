-- The arguments of append_events as append_group takes them: what dcb/encode.go makes of one append.
CREATE OR REPLACE FUNCTION parse_append(
    events json, fail_if_match json, after bigint, expected_versions json,
    OUT request request_group, OUT payloads bytea)
LANGUAGE plpgsql AS $$
DECLARE
    parsed record := parse_events(events);
    places jsonb;
    placed new_event[];
    event  new_event;
    tag    text;
    append append_request;
BEGIN
    IF fail_if_match IS NOT NULL THEN
        IF after < 0 THEN
            PERFORM invalid_input('after is no position; give a whole number, 0 or more');
        END IF;
        append.items := parse_query(fail_if_match, 'fail_if_match', coalesce(after, 0));
    ELSIF after IS NOT NULL THEN
        PERFORM invalid_input('after is given, but fail_if_match is NULL; give the query that was read, or neither');
    END IF;

    SELECT coalesce(array_agg(stream), '{}'), coalesce(jsonb_object_agg(stream, place), '{}')
    INTO request.streams, places
    FROM (SELECT stream, row_number() OVER () AS place FROM unnest(parsed.events) e, unnest(e.tags) stream
          WHERE starts_with(stream, 'stream:') GROUP BY stream) s;
    FOREACH event IN ARRAY parsed.events LOOP
        event.streams := '{}';
        FOREACH tag IN ARRAY event.tags LOOP
            EXIT WHEN NOT starts_with(tag, 'stream:');
            event.streams := event.streams || (places -> tag)::integer;
        END LOOP;
        placed := array_append(placed, event);
    END LOOP;

    append.events := placed;
    append.expected := parse_expected(expected_versions, places);
    request.appends := ARRAY[append];
    request.ids_seen := parsed.own_ids;
    request.conditional := fail_if_match IS NOT NULL;
    payloads := parsed.payloads;
END
$$;
