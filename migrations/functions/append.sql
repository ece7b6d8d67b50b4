-- append_group, as the library of schema 7 calls it. This can go once oldest_library is past 7.
-- Its lists run over the whole group, and the first three give each append's last index in the others.
CREATE OR REPLACE FUNCTION append(
    event_ends integer[], expectation_ends integer[], item_ends integer[], streams text[],
    ids uuid[], types text[], event_tags text[], event_streams text[],
    payloads bytea[], metadatas bytea[], times timestamptz[],
    expected_streams integer[], expected_versions bigint[],
    item_types text[], item_tags text[], item_afters bigint[],
    fresh boolean, ids_seen boolean)
RETURNS TABLE (outcome text, at bigint, culprit integer, stream_versions bigint[], stream_positions bigint[],
               gate_wait interval)
LANGUAGE plpgsql SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET jit = off AS $$
DECLARE
    events  json[];
    bytes   bytea;
    appends json;
    answer  json;
BEGIN
    IF NOT fresh THEN
        PERFORM require_fresh();
    END IF;
    SELECT array_agg(json_build_object(
               'id', ids[e], 'type', types[e], 'tags', event_tags[e]::text[], 'streams', event_streams[e]::integer[],
               'occurred_at', times[e], 'data_at', ends - size + 1, 'data_size', length(payloads[e]),
               'metadata_at', ends - length(metadatas[e]) + 1, 'metadata_size', length(metadatas[e]),
               'append_size', append_size) ORDER BY e),
           string_agg(coalesce(payloads[e], '') || coalesce(metadatas[e], ''), '' ORDER BY e)
    INTO events, bytes
    FROM (SELECT e, size, sum(size) OVER (ORDER BY e) AS ends
          FROM generate_subscripts(ids, 1) e,
               LATERAL (SELECT coalesce(length(payloads[e]), 0) + coalesce(length(metadatas[e]), 0)) s(size)) sized
    LEFT JOIN (SELECT coalesce(event_ends[a - 1], 0) + 1, event_ends[a] - coalesce(event_ends[a - 1], 0)
               FROM generate_subscripts(event_ends, 1) a) firsts(e, append_size) USING (e);

    SELECT json_agg(json_build_object(
        'events', events[coalesce(event_ends[a - 1], 0) + 1:event_ends[a]],
        'expected', (
            SELECT json_agg(json_build_object('stream', expected_streams[x], 'version', expected_versions[x]))
            FROM generate_series(coalesce(expectation_ends[a - 1], 0) + 1, expectation_ends[a]) x),
        'items', (
            SELECT json_agg(json_build_object(
                'types', item_types[i]::text[], 'tags', item_tags[i]::text[], 'after', item_afters[i]))
            FROM generate_series(coalesce(item_ends[a - 1], 0) + 1, item_ends[a]) i)))
    INTO appends FROM generate_subscripts(event_ends, 1) a;

    answer := append_group(parse_group(json_build_object(
        'streams', streams, 'appends', appends, 'ids_seen', ids_seen, 'conditional', item_tags IS NOT NULL)::text),
        bytes);
    IF answer -> 'verdicts' -> 0 ->> 'outcome' = 'behind' THEN
        PERFORM refuse_old_library();
    END IF;
    RETURN QUERY
    SELECT replace(v.outcome, 'ahead', 'condition'), v.at, coalesce(v.culprit, 0), coalesce(v.versions, '{}'),
           coalesce(v.positions, '{}'), make_interval(secs => (answer ->> 'gate_wait')::float8)
    FROM json_populate_recordset(NULL::verdict, answer -> 'verdicts') v;
END
$$;
