-- Judges a group of appends in order, stores those that pass, and returns one row for each:
--
--   stored     at = its last position; stream_versions and stream_positions = the last event it
--              gave to each expected stream. An exact repeat of an earlier append answers the same.
--   condition  at = the matching event; culprit = the item, counted within the append
--   version    at = the stream's version; culprit = the expectation
--   ids        at = an event that already has one of the ids
--   tagging    culprit = a condition item that asks for the key of an unfinished tag rule
--   closed     a legacy table is still the truth
--
-- gate_wait is how long the transaction had lasted when it had the gate.
--
-- A caller that locks the gate before its first query has every earlier append in its snapshot, and says
-- so with fresh. Any other fails with 40001 if its snapshot is stale.
-- Lists within lists arrive as array literals, because PostgreSQL has no ragged arrays.
CREATE OR REPLACE FUNCTION append(
    -- For each append: the index of its last event, expectation and condition item.
    event_ends integer[], expectation_ends integer[], item_ends integer[],
    -- The group's distinct stream tags. Events and expectations refer to them by index.
    streams text[],
    -- For each event. Its tags begin with its streams, in the same order.
    ids uuid[], types text[], event_tags text[], event_streams text[],
    payloads bytea[], metadatas bytea[], times timestamptz[],
    -- For each expectation: a version, or -1 (no stream), -2 (any), -4 (the stream exists).
    expected_streams integer[], expected_versions bigint[],
    -- For each condition item.
    item_types text[], item_tags text[], item_afters bigint[],
    -- ids_seen is false if every id has just been made, and so cannot be in the log.
    fresh boolean, ids_seen boolean)
RETURNS TABLE (outcome text, at bigint, culprit integer, stream_versions bigint[], stream_positions bigint[], gate_wait interval)
LANGUAGE plpgsql
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET jit = off
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off
AS $$
DECLARE
    appends  integer := cardinality(event_ends);
    is_open  boolean;
    empty    bigint;
    head     bigint;
    recorded timestamptz;
    announced boolean;
    -- The tag rules, if there are any, and whether one is unfinished.
    ruled      boolean;
    rule_types text[];
    rule_keys  text[];
    rule_paths jsonpath[];
    tagging    boolean;
    -- For each stream, as of the appends accepted so far.
    tip_versions  bigint[];
    tip_positions bigint[];
    -- For each accepted event.
    positions      bigint[];
    event_versions text[];
    append_sizes   integer[];
    -- For each condition item: that no event after its position has its first tag. Most need no more checking.
    quiet boolean[];
    -- Accepted events wait to be inserted together, until a check needs to see them.
    pending_from integer;
    group_tags   text[] := '{}';
    must_insert  boolean;

    first_event integer;
    first_expectation integer;
    first_item integer;
    size     integer;
    stream   integer;
    one_tag  text;
    own      bigint[];
    earlier  bigint[];
    is_repeat boolean;
BEGIN
    IF NOT fresh THEN
        LOCK TABLE gate IN EXCLUSIVE MODE;
    END IF;
    announced := prepare_commit();
    recorded := clock_timestamp();
    gate_wait := recorded - now();
    SELECT writable, has_rules, first_version - 1, greatest(position_floor, (SELECT position FROM events ORDER BY position DESC LIMIT 1)),
           ARRAY(SELECT coalesce((SELECT version FROM tags WHERE tag = wanted ORDER BY position DESC LIMIT 1), first_version - 1) FROM unnest(streams) wanted)
    INTO STRICT is_open, ruled, empty, head, tip_versions FROM store;
    IF NOT fresh AND true_head(head) > head THEN
        RAISE serialization_failure USING MESSAGE = 'events have been appended since this transaction''s snapshot';
    END IF;
    -- From here on: whether any id is in the log already, or twice in the group.
    IF ids_seen THEN
        ids_seen := EXISTS (SELECT FROM events WHERE id = ANY (ids)) OR (SELECT count(DISTINCT i) FROM unnest(ids) i) < cardinality(ids);
    END IF;
    IF ruled THEN
        SELECT array_agg(type), array_agg(key), array_agg(path), bool_or(tagged_to < history_end)
        INTO rule_types, rule_keys, rule_paths, tagging FROM tag_rules;
    END IF;
    IF item_tags IS NOT NULL THEN
        quiet := ARRAY(
            SELECT wanted <> '{}' AND (SELECT position FROM tags WHERE tag = (wanted::text[])[1] AND position > after ORDER BY position LIMIT 1) IS NULL
            FROM unnest(item_tags, item_afters) item(wanted, after));
    END IF;

    -- The extra turn only inserts what is pending.
    FOR a IN 1..appends + 1 LOOP
        first_event := coalesce(event_ends[a - 1], 0) + 1;
        first_expectation := coalesce(expectation_ends[a - 1], 0) + 1;
        first_item := coalesce(item_ends[a - 1], 0) + 1;

        must_insert := a > appends OR ids_seen;
        FOR i IN first_item..coalesce(item_ends[a], 0) LOOP
            IF item_tags[i]::text[] <@ group_tags THEN
                must_insert := true;
                quiet[i] := false;
            END IF;
        END LOOP;
        IF must_insert AND pending_from IS NOT NULL THEN
            WITH stored AS (
                INSERT INTO events (position, id, occurred_at, recorded_at, append_size, type, tags, versions, data, metadata)
                SELECT positions[e], ids[e], coalesce(times[e], recorded), recorded, coalesce(append_sizes[e], 0),
                       types[e], event_tags[e]::text[], event_versions[e]::bigint[], payloads[e], metadatas[e]
                FROM generate_series(pending_from, first_event - 1) e
                WHERE positions[e] IS NOT NULL
                RETURNING position, type, tags, versions)
            INSERT INTO tags (tag, version, position, type)
            SELECT unnest(tags), unnest(versions), position, type FROM stored;
            pending_from := NULL;
        END IF;
        EXIT WHEN a > appends;

        size := event_ends[a] - first_event + 1;
        outcome := NULL;
        at := 0;
        culprit := 0;
        stream_versions := '{}';
        stream_positions := '{}';

        -- Ids come first: a repeat would fail its own condition.
        IF ids_seen THEN
            SELECT array_agg(position ORDER BY position),
                   count(*) = size AND (count(append_size) = 0
                       OR max(position) - min(position) + 1 = size AND (array_agg(append_size ORDER BY position))[1] = size)
            -- Without the OFFSET, PostgreSQL 16 and later walk the whole log to get it in order.
            INTO earlier, is_repeat FROM (SELECT position, append_size FROM events WHERE id = ANY (ids[first_event:event_ends[a]]) OFFSET 0) twins;
            IF earlier IS NOT NULL THEN
                FOR x IN first_expectation..expectation_ends[a] LOOP
                    SELECT ARRAY[version, position] INTO own FROM tags
                    WHERE tag = streams[expected_streams[x]] AND position BETWEEN earlier[1] AND earlier[size] ORDER BY position DESC LIMIT 1;
                    is_repeat := is_repeat AND coalesce(own[2] = ANY (earlier), false);
                    EXIT WHEN NOT is_repeat;
                    stream_versions := stream_versions || own[1];
                    stream_positions := stream_positions || own[2];
                END LOOP;
                -- The first attempt may be committed here and not yet on a synchronous standby. A commit
                -- waits for the standby only if it has written something, which a row lock does.
                PERFORM FROM gate FOR SHARE;
                outcome := CASE WHEN is_repeat THEN 'stored' ELSE 'ids' END;
                at := earlier[CASE WHEN is_repeat THEN size ELSE 1 END];
            END IF;
        END IF;
        IF outcome IS NULL AND NOT is_open THEN
            outcome := 'closed';
        END IF;

        -- Versions rise with positions, so "the stream ends at this version" is "nothing with this tag after it".
        FOR x IN first_expectation..expectation_ends[a] LOOP
            EXIT WHEN outcome IS NOT NULL;
            at := tip_versions[expected_streams[x]];
            IF NOT (CASE expected_versions[x] WHEN -1 THEN at = empty WHEN -2 THEN true WHEN -4 THEN at > empty
                    ELSE at = expected_versions[x] END) THEN
                outcome := 'version';
                culprit := x - first_expectation;
            END IF;
        END LOOP;
        FOR i IN first_item..item_ends[a] LOOP
            EXIT WHEN outcome IS NOT NULL;
            CONTINUE WHEN quiet[i] AND tagging IS NOT TRUE;
            at := (matches(item_types[i]::text[], item_tags[i]::text[], item_afters[i], head + 1, 1, false))[1];
            culprit := i - first_item;
            IF tagging AND unfinished_key(ARRAY[item_tags[i]]) IS NOT NULL THEN
                outcome := 'tagging';
                at := 0;
            ELSIF at IS NOT NULL THEN
                outcome := 'condition';
            END IF;
        END LOOP;

        IF outcome IS NULL THEN
            pending_from := coalesce(pending_from, first_event);
            append_sizes[first_event] := size;
            FOR e IN first_event..event_ends[a] LOOP
                head := head + 1;
                own := '{}';
                FOREACH stream IN ARRAY event_streams[e]::integer[] LOOP
                    tip_versions[stream] := tip_versions[stream] + 1;
                    tip_positions[stream] := head;
                    own := array_append(own, tip_versions[stream]);
                END LOOP;
                positions[e] := head;
                event_versions[e] := own::text;
                IF ruled THEN
                    event_tags[e] := event_tags[e]::text[]
                        || rule_tags(rule_types, rule_keys, rule_paths, types[e], event_tags[e]::text[], payloads[e], metadatas[e]);
                END IF;
                CONTINUE WHEN item_ends[a] = item_ends[appends];
                FOREACH one_tag IN ARRAY event_tags[e]::text[] LOOP
                    group_tags := array_append(group_tags, one_tag);
                END LOOP;
            END LOOP;
            FOR x IN first_expectation..expectation_ends[a] LOOP
                stream_versions := array_append(stream_versions, tip_versions[expected_streams[x]]);
                stream_positions := array_append(stream_positions, tip_positions[expected_streams[x]]);
            END LOOP;
            outcome := 'stored';
            at := head;
        END IF;
        RETURN NEXT;
    END LOOP;
END
$$;
