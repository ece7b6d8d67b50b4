-- The expected_versions of append_events. places has the index of each of the append's streams, by its tag.
CREATE OR REPLACE FUNCTION parse_expected(object json, places jsonb) RETURNS expectation[]
LANGUAGE plpgsql STRICT AS $$
DECLARE
    field    record;
    expected expectation;
    seen     boolean[];
    list     expectation[];
BEGIN
    IF json_typeof(object) <> 'object' THEN
        PERFORM invalid_input('it is no JSON object; give one such as {"stream:order-1": 3}');
    END IF;
    FOR field IN SELECT key, to_json(left(key, 80)) AS shown, value::text FROM json_each(object) LOOP
        expected.stream := places -> field.key;
        expected.version := CASE
            WHEN field.value ~ '^([0-9]+|-1)$' THEN field.value::bigint
            WHEN field.value = '"no_stream"' THEN -1 WHEN field.value = '"any"' THEN -2
            WHEN field.value = '"exists"' THEN -4 END;
        IF NOT starts_with(field.key, 'stream:') THEN
            PERFORM invalid_input(format('tag %s has no versions; use a tag that begins with "stream:"', field.shown));
        ELSIF expected.stream IS NULL THEN
            PERFORM invalid_input(format(
                'no event has the tag %s; guard a stream that you only read with fail_if_match', field.shown));
        ELSIF seen[expected.stream] THEN
            PERFORM invalid_input(format('%s is named twice; give it one expected version', field.shown));
        ELSIF expected.version IS NULL THEN
            PERFORM invalid_input(format(
                '%s is no version to expect of %s; give a version, or "no_stream", "exists" or "any"',
                left(field.value, 40), field.shown));
        END IF;
        seen[expected.stream] := true;
        list := array_append(list, expected);
    END LOOP;
    RETURN list;
EXCEPTION WHEN data_exception OR feature_not_supported THEN
    PERFORM invalid_input('expected_versions: ' || SQLERRM);
END
$$;
