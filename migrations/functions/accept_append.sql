-- Gives an append's events the positions after head, and their versions. versions and empty are as log_state
-- gives them, and versions comes back as it stands after the append.
CREATE OR REPLACE FUNCTION accept_append(
    append append_request, head bigint, INOUT versions bigint[], empty bigint,
    OUT events new_event[], OUT verdict verdict)
LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
    event     new_event;
    stream    integer;
    expected  expectation;
    positions bigint[];
BEGIN
    FOREACH event IN ARRAY append.events LOOP
        event.append_size := CASE WHEN events IS NULL THEN cardinality(append.events) ELSE 0 END;
        head := head + 1;
        event.position := head;
        FOREACH stream IN ARRAY event.streams LOOP
            versions[stream] := coalesce(versions[stream], empty) + 1;
            positions[stream] := head;
            event.versions := array_append(event.versions, versions[stream]);
        END LOOP;
        events := array_append(events, event);
    END LOOP;

    verdict.outcome := 'stored';
    verdict.at := head;
    FOREACH expected IN ARRAY coalesce(append.expected, '{}') LOOP
        verdict.versions := array_append(verdict.versions, versions[expected.stream]);
        verdict.positions := array_append(verdict.positions, positions[expected.stream]);
    END LOOP;
END
$$;
