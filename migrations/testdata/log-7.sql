--
-- PostgreSQL database dump
--


-- Dumped from database version 15.18 (Debian 15.18-0+deb12u1)
-- Dumped by pg_dump version 15.18 (Debian 15.18-0+deb12u1)

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

--
-- Name: dcb; Type: SCHEMA; Schema: -; Owner: -
--

CREATE SCHEMA dcb;


--
-- Name: announce(); Type: FUNCTION; Schema: dcb; Owner: -
--

CREATE FUNCTION dcb.announce() RETURNS boolean
    LANGUAGE plpgsql
    AS $$
BEGIN
    IF pg_try_advisory_xact_lock(1953655138, 'gate'::regclass::integer) THEN
        RETURN false;
    END IF;
    PERFORM pg_notify('tributary_' || 'gate'::regclass::oid, '');
    RETURN true;
END
$$;


--
-- Name: append(integer[], integer[], integer[], text[], uuid[], text[], text[], text[], bytea[], bytea[], timestamp with time zone[], integer[], bigint[], text[], text[], bigint[], boolean, boolean); Type: FUNCTION; Schema: dcb; Owner: -
--

CREATE FUNCTION dcb.append(event_ends integer[], expectation_ends integer[], item_ends integer[], streams text[], ids uuid[], types text[], event_tags text[], event_streams text[], payloads bytea[], metadatas bytea[], times timestamp with time zone[], expected_streams integer[], expected_versions bigint[], item_types text[], item_tags text[], item_afters bigint[], fresh boolean, ids_seen boolean) RETURNS TABLE(outcome text, at bigint, culprit integer, stream_versions bigint[], stream_positions bigint[], gate_wait interval)
    LANGUAGE plpgsql
    SET search_path TO 'dcb', 'pg_temp'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_sort TO 'off'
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


--
-- Name: append_row(text, bigint, uuid, text, bytea, bytea, json, jsonb, timestamp with time zone, timestamp with time zone); Type: FUNCTION; Schema: dcb; Owner: -
--

CREATE FUNCTION dcb.append_row(stream text, row_version bigint, row_id uuid, row_type text, row_data bytea, row_metadata bytea, row_extra json, row_verbatim jsonb, occurred timestamp with time zone, recorded timestamp with time zone, OUT at bigint, OUT conflict text) RETURNS record
    LANGUAGE plpgsql
    SET search_path TO 'dcb', 'pg_temp'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_sort TO 'off'
    AS $$
DECLARE
    is_open  boolean;
    seen     bigint;
    next     bigint;
    row_tags text[];
BEGIN
    LOCK TABLE gate IN EXCLUSIVE MODE;
    PERFORM prepare_commit();
    SELECT writable, greatest(position_floor, (SELECT position FROM events ORDER BY position DESC LIMIT 1)),
           coalesce((SELECT version + 1 FROM tags WHERE tag = stream ORDER BY position DESC LIMIT 1), first_version),
           (SELECT stream || rule_tags(array_agg(type), array_agg(key), array_agg(path), row_type, ARRAY[stream], row_data, row_metadata)
            FROM tag_rules)
    INTO STRICT is_open, seen, next, row_tags FROM store;
    at := true_head(seen) + 1;
    PERFORM require_open(is_open);

    IF row_version > next AND at > seen + 1 THEN
        RAISE serialization_failure USING MESSAGE = 'the stream has perhaps changed since this transaction''s snapshot',
            HINT = 'Retry the transaction.';
    ELSIF row_version <> next THEN
        conflict := 'version';
        RETURN;
    END IF;

    -- Under a stale snapshot, only the unique indexes know of a rival.
    BEGIN
        conflict := 'version';
        INSERT INTO tags (tag, version, position, type) SELECT unnest(row_tags), unnest(ARRAY[row_version]), at, row_type;
        conflict := 'id';
        INSERT INTO events (position, id, occurred_at, recorded_at, type, tags, versions, data, metadata, extra, verbatim)
        VALUES (at, row_id, occurred, coalesce(recorded, clock_timestamp()), row_type, row_tags, ARRAY[row_version],
                row_data, row_metadata, row_extra, row_verbatim);
        conflict := NULL;
    EXCEPTION WHEN unique_violation THEN
        at := NULL;
    END;
END
$$;


--
-- Name: capture_legacy_write(); Type: FUNCTION; Schema: dcb; Owner: -
--

CREATE FUNCTION dcb.capture_legacy_write() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'dcb', 'pg_temp'
    AS $$
BEGIN
    IF NOT pg_try_advisory_xact_lock_shared(TG_ARGV[0]::bigint) THEN
        INSERT INTO captured VALUES (CASE WHEN TG_OP = 'INSERT' THEN NEW.ctid END);
    END IF;
    RETURN NULL;
END
$$;


--
-- Name: current_version(text); Type: FUNCTION; Schema: dcb; Owner: -
--

CREATE FUNCTION dcb.current_version(stream text) RETURNS bigint
    LANGUAGE plpgsql STABLE
    SET search_path TO 'dcb', 'pg_temp'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_sort TO 'off'
    AS $$
BEGIN
    RETURN coalesce((SELECT version FROM tags WHERE tag = stream ORDER BY position DESC LIMIT 1), (SELECT first_version - 1 FROM store));
END
$$;


--
-- Name: decode_as(bytea, anyelement); Type: FUNCTION; Schema: dcb; Owner: -
--

CREATE FUNCTION dcb.decode_as(bytes bytea, model anyelement, OUT value anyelement) RETURNS anyelement
    LANGUAGE plpgsql STABLE COST 5
    AS $$
BEGIN
    value := pg_catalog.convert_from(bytes, 'UTF8');
EXCEPTION WHEN data_exception OR program_limit_exceeded THEN
    value := NULL;
END
$$;


--
-- Name: head(); Type: FUNCTION; Schema: dcb; Owner: -
--

CREATE FUNCTION dcb.head() RETURNS bigint
    LANGUAGE plpgsql STABLE
    SET search_path TO 'dcb', 'pg_temp'
    SET jit TO 'off'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_sort TO 'off'
    AS $$
BEGIN
    RETURN coalesce((SELECT position FROM events ORDER BY position DESC LIMIT 1), 0);
END
$$;


--
-- Name: legacy_check(); Type: FUNCTION; Schema: dcb; Owner: -
--

CREATE FUNCTION dcb.legacy_check() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
#variable_conflict use_column
DECLARE 
BEGIN
IF NEW."stream_id" IS NULL THEN RAISE not_null_violation USING MESSAGE = 'null value in column "stream_id" of relation "events" violates not-null constraint', SCHEMA = TG_TABLE_SCHEMA, TABLE = TG_TABLE_NAME, COLUMN = 'stream_id'; END IF;
IF NEW."version" IS NULL THEN RAISE not_null_violation USING MESSAGE = 'null value in column "version" of relation "events" violates not-null constraint', SCHEMA = TG_TABLE_SCHEMA, TABLE = TG_TABLE_NAME, COLUMN = 'version'; END IF;
IF NEW."type" IS NULL THEN RAISE not_null_violation USING MESSAGE = 'null value in column "type" of relation "events" violates not-null constraint', SCHEMA = TG_TABLE_SCHEMA, TABLE = TG_TABLE_NAME, COLUMN = 'type'; END IF;
RETURN NEW;
END
$$;


--
-- Name: legacy_insert(); Type: FUNCTION; Schema: dcb; Owner: -
--

CREATE FUNCTION dcb.legacy_insert() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'postgres'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET standard_conforming_strings TO 'on'
    AS $$
#variable_conflict use_column
DECLARE mapped record; stored record;
BEGIN
SELECT *, CASE WHEN stream IS NULL OR stream = '' THEN 'no stream id' WHEN octet_length(stream) > 1017 THEN 'a stream id over the limit of 1017 bytes' WHEN version IS NULL THEN 'no version' WHEN version NOT BETWEEN 0 AND 9000000000000000000 THEN 'a version below 0 or too large to continue' WHEN type IS NULL OR type = '' THEN 'no type' WHEN octet_length(type) > 1024 THEN 'a type over the limit of 1024 bytes' WHEN occurred_at < '0001-01-01 00:00+00' OR occurred_at >= '10000-01-01 00:00+00' OR recorded_at < '0001-01-01 00:00+00' OR recorded_at >= '10000-01-01 00:00+00' THEN 'a time outside the years 1 to 9999' WHEN loose_parts THEN 'a hyphen in the first part of the key, so the stream id cannot be split again' END AS problem INTO mapped FROM (
		SELECT stream, 'stream:' || stream AS tag, version, type, data, metadata, position, coalesce(id, overlay(overlay(left(encode(sha256(convert_to('public.events/' || version || '/' || stream, 'UTF8')), 'hex'), 32) PLACING '8' FROM 13) PLACING '8' FROM 17)::uuid) AS id,
		       occurred_at, coalesce(recorded_at, occurred_at) AS recorded_at, extra, verbatim, key_parts, loose_parts
		FROM (SELECT (stream_id
)::text COLLATE "C" AS stream, (version
) AS version, (type
)::text COLLATE "C" AS type, convert_to((data
)::text, 'UTF8') AS data, convert_to((metadata
)::text, 'UTF8') AS metadata, (id
) AS position, nullif(NULL::uuid, '00000000-0000-0000-0000-000000000000') AS id, (created_at
)::timestamptz AS occurred_at, NULL::timestamptz AS recorded_at, (SELECT to_json(kept.*) FROM (SELECT "region") kept) AS extra, NULL::jsonb AS verbatim, NULL::text AS key_parts, false AS loose_parts FROM (SELECT NEW.*) AS "events" WHERE true) mapped) r;
IF mapped.problem IS NOT NULL THEN RAISE check_violation USING MESSAGE = 'the log cannot take a row that has ' || mapped.problem, SCHEMA = TG_TABLE_SCHEMA, TABLE = TG_TABLE_NAME; END IF;
SELECT * INTO stored FROM "dcb".append_row(mapped.tag, mapped.version, mapped.id, mapped.type, mapped.data, mapped.metadata,
		mapped.extra, mapped.verbatim, mapped.occurred_at, mapped.recorded_at);
IF stored.conflict = 'version' THEN RAISE unique_violation USING MESSAGE = 'duplicate key value violates unique constraint "events_stream_id_version_key"', SCHEMA = TG_TABLE_SCHEMA, TABLE = TG_TABLE_NAME, CONSTRAINT = 'events_stream_id_version_key', DETAIL = format('Version %s is not the next in stream %s.', mapped.version, to_json(mapped.stream)); END IF;
IF stored.conflict = 'id' THEN RAISE unique_violation USING MESSAGE = 'duplicate key value violates unique constraint "events_id_key"', SCHEMA = TG_TABLE_SCHEMA, TABLE = TG_TABLE_NAME, CONSTRAINT = 'events_id_key', DETAIL = format('An event with the id %s exists.', mapped.id); END IF;
NEW."id" := stored.at;
RETURN NEW;
END
$$;


--
-- Name: listen(bigint); Type: FUNCTION; Schema: dcb; Owner: -
--

CREATE FUNCTION dcb.listen(client_pid bigint) RETURNS boolean
    LANGUAGE plpgsql
    SET search_path TO 'dcb', 'pg_temp'
    AS $$
BEGIN
    IF client_pid <> pg_backend_pid() OR pg_is_in_recovery() OR current_setting('max_prepared_transactions') <> '0' THEN
        RETURN false;
    END IF;
    PERFORM pg_advisory_lock_shared(1953655138, 'gate'::regclass::integer);
    EXECUTE format('LISTEN %I', 'tributary_' || 'gate'::regclass::oid);
    RETURN true;
END
$$;


--
-- Name: matches(text[], text[], bigint, bigint, integer, boolean); Type: FUNCTION; Schema: dcb; Owner: -
--

CREATE FUNCTION dcb.matches(any_type text[], all_tags text[], lo bigint, hi bigint, n integer, backwards boolean) RETURNS bigint[]
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
    tag_count integer := cardinality(all_tags);
    terms     integer := tag_count + (cardinality(any_type) > 0)::integer;
    step      integer := least(n, 32);
    hits      bigint[] := '{}';
    block     bigint[];
    rarest    bigint[];
BEGIN
    IF terms = 0 AND backwards THEN
        RETURN ARRAY(SELECT position FROM events WHERE position > lo AND position < hi ORDER BY position DESC LIMIT n);
    ELSIF terms = 0 THEN
        RETURN ARRAY(SELECT position FROM events WHERE position > lo AND position < hi ORDER BY position LIMIT n);
    ELSIF terms = 1 THEN
        step := n;
    END IF;

    LOOP
        FOR term IN 1..terms LOOP
            IF term <= tag_count THEN
                block := ARRAY(SELECT * FROM tagged(all_tags[term], lo, hi, step, backwards));
            ELSE
                block := ARRAY(SELECT * FROM typed(any_type, lo, hi, step, backwards));
            END IF;
            IF term = 1 OR cardinality(block) < step OR (block[step] < rarest[step]) = backwards THEN
                rarest := block;
            END IF;
            EXIT WHEN cardinality(block) < step;
        END LOOP;
        IF terms = 1 OR rarest = '{}' THEN
            RETURN hits || rarest;
        END IF;

        hits := hits || ARRAY(
            SELECT candidate FROM unnest(rarest) WITH ORDINALITY c(candidate, place)
            WHERE tag_count = (
                SELECT count(*) FROM tags
                WHERE tag = ANY (all_tags) AND position = candidate AND (terms = tag_count OR type = ANY (any_type)))
            ORDER BY place LIMIT n - cardinality(hits));
        IF cardinality(hits) = n OR cardinality(rarest) < step THEN
            RETURN hits;
        ELSIF backwards THEN
            hi := rarest[step];
        ELSE
            lo := rarest[step];
        END IF;
        step := least(step * 4, 2048);
    END LOOP;
END
$$;


--
-- Name: positions(text[], text[], bigint, bigint, bigint, integer, boolean); Type: FUNCTION; Schema: dcb; Owner: -
--

CREATE FUNCTION dcb.positions(item_types text[], item_tags text[], lo bigint, hi bigint, from_version bigint, n integer, backwards boolean) RETURNS bigint[]
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
    stream     text := (item_tags[1]::text[])[1];
    unfinished text;
    page       bigint[];
BEGIN
    IF from_version IS NULL THEN
        unfinished := unfinished_key(item_tags);
        IF unfinished IS NOT NULL THEN
            RAISE SQLSTATE 'TR001' USING MESSAGE = 'history is still being tagged', DETAIL = unfinished;
        END IF;
    ELSIF backwards THEN
        hi := least(hi, coalesce((SELECT position + 1 FROM tags WHERE tag = stream AND version <= from_version ORDER BY version DESC LIMIT 1), lo));
    ELSE
        lo := greatest(lo, coalesce((SELECT position - 1 FROM tags WHERE tag = stream AND version >= from_version ORDER BY version LIMIT 1), hi));
    END IF;

    page := matches(item_types[1]::text[], item_tags[1]::text[], lo, hi, n, backwards);
    FOR i IN 2..cardinality(item_tags) LOOP
        -- A full page bounds the search for the remaining items.
        IF cardinality(page) = n AND backwards THEN
            lo := page[n];
        ELSIF cardinality(page) = n THEN
            hi := page[n];
        END IF;
        page := ARRAY(
            SELECT p FROM unnest(page || matches(item_types[i]::text[], item_tags[i]::text[], lo, hi, n, backwards)) p
            GROUP BY p ORDER BY CASE WHEN backwards THEN -p ELSE p END LIMIT n);
    END LOOP;
    RETURN page;
END
$$;


--
-- Name: prepare_commit(); Type: FUNCTION; Schema: dcb; Owner: -
--

CREATE FUNCTION dcb.prepare_commit() RETURNS boolean
    LANGUAGE plpgsql
    AS $$
BEGIN
    IF current_setting('synchronous_commit') = 'off' THEN
        SET LOCAL synchronous_commit = on;
    END IF;
    RETURN announce();
END
$$;


SET default_tablespace = '';

SET default_table_access_method = heap;

--
-- Name: events; Type: TABLE; Schema: dcb; Owner: -
--

CREATE TABLE dcb.events (
    "position" bigint NOT NULL,
    id uuid NOT NULL,
    occurred_at timestamp with time zone,
    recorded_at timestamp with time zone NOT NULL,
    append_size integer,
    type text NOT NULL COLLATE pg_catalog."C",
    tags text[] NOT NULL COLLATE pg_catalog."C",
    versions bigint[] NOT NULL,
    data bytea,
    metadata bytea,
    extra json,
    verbatim jsonb
);


--
-- Name: late_tags; Type: TABLE; Schema: dcb; Owner: -
--

CREATE TABLE dcb.late_tags (
    "position" bigint NOT NULL,
    tag text NOT NULL COLLATE pg_catalog."C"
);


--
-- Name: whole_events; Type: VIEW; Schema: dcb; Owner: -
--

CREATE VIEW dcb.whole_events AS
 SELECT events."position",
    events.id,
    events.type,
        CASE
            WHEN (events."position" <= ( SELECT late_tags."position"
               FROM dcb.late_tags
              ORDER BY late_tags."position" DESC
             LIMIT 1)) THEN (events.tags || ARRAY( SELECT late.tag
               FROM dcb.late_tags late
              WHERE (late."position" = events."position")))
            ELSE events.tags
        END AS tags,
    events.versions,
    events.occurred_at,
    events.recorded_at,
    events.data,
    events.metadata,
    events.extra,
    (((COALESCE(octet_length(events.data), 0))::bigint + COALESCE(octet_length(events.metadata), 0)) + COALESCE(octet_length((events.extra)::text), 0)) AS size
   FROM dcb.events;


--
-- Name: read(text[], text[], bigint, bigint, bigint, integer, bigint, boolean, boolean); Type: FUNCTION; Schema: dcb; Owner: -
--

CREATE FUNCTION dcb.read(item_types text[], item_tags text[], lo bigint, hi bigint, from_version bigint, n integer, cap bigint, backwards boolean, want_head boolean) RETURNS SETOF dcb.whole_events
    LANGUAGE plpgsql STABLE
    SET search_path TO 'dcb', 'pg_temp'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_sort TO 'off'
    SET enable_hashjoin TO 'off'
    SET enable_mergejoin TO 'off'
    SET enable_material TO 'off'
    SET enable_memoize TO 'off'
    AS $$
DECLARE
    stream text;
    page   bigint[];
    count  integer;
    last   whole_events;
BEGIN
    -- The two commonest reads take one query each.
    IF from_version IS NOT NULL AND NOT backwards AND item_types[1] = '{}' THEN
        stream := (item_tags[1]::text[])[1];
        -- A later page begins at the version that follows the position lo.
        IF lo > 0 THEN
            from_version := greatest(from_version, (SELECT version FROM tags WHERE tag = stream AND position > lo ORDER BY position LIMIT 1));
        END IF;
        RETURN QUERY
        SELECT position, id, type, tags, versions, occurred_at, recorded_at,
               CASE WHEN size <= cap THEN data END, CASE WHEN size <= cap THEN metadata END, CASE WHEN size <= cap THEN extra END, size
        FROM (SELECT position, version FROM tags WHERE tag = stream AND version >= from_version ORDER BY version LIMIT n) t(wanted, place)
        JOIN whole_events ON position = wanted WHERE wanted > lo AND wanted < hi ORDER BY place;
    ELSIF NOT backwards AND item_types[1] = '{}' AND item_tags = '{"{}"}' THEN
        RETURN QUERY
        SELECT position, id, type, tags, versions, occurred_at, recorded_at,
               CASE WHEN size <= cap THEN data END, CASE WHEN size <= cap THEN metadata END, CASE WHEN size <= cap THEN extra END, size
        FROM whole_events WHERE position > lo AND position < hi ORDER BY position LIMIT n;
    ELSE
        page := positions(item_types, item_tags, lo, hi, from_version, n, backwards);
        RETURN QUERY
        SELECT position, id, type, tags, versions, occurred_at, recorded_at,
               CASE WHEN size <= cap THEN data END, CASE WHEN size <= cap THEN metadata END, CASE WHEN size <= cap THEN extra END, size
        FROM unnest(page) WITH ORDINALITY p(wanted, place) JOIN whole_events ON position = wanted ORDER BY place;
    END IF;

    GET DIAGNOSTICS count = ROW_COUNT;
    IF want_head OR count = n THEN
        SELECT coalesce((SELECT position FROM events ORDER BY position DESC LIMIT 1), 0), CASE WHEN writable THEN 'open' END INTO last.position, last.type FROM store;
        RETURN NEXT last;
    END IF;
END
$$;


--
-- Name: refuse_change(); Type: FUNCTION; Schema: dcb; Owner: -
--

CREATE FUNCTION dcb.refuse_change() RETURNS trigger
    LANGUAGE plpgsql
    SET search_path TO 'dcb', 'pg_temp'
    AS $$
BEGIN
    -- The backfill may repair or discard its own copy while the legacy table is still the truth.
    IF current_setting('tributary.discard', true) = 'on' THEN
        IF (SELECT NOT writable FROM store) THEN
            RETURN NULL;
        END IF;
    END IF;
    RAISE EXCEPTION 'events never change: % on %.% is refused', TG_OP, TG_TABLE_SCHEMA, TG_TABLE_NAME
        USING ERRCODE = 'restrict_violation', HINT = 'Append an event that corrects the earlier one.';
END
$$;


--
-- Name: refuse_legacy_write(); Type: FUNCTION; Schema: dcb; Owner: -
--

CREATE FUNCTION dcb.refuse_legacy_write() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    RAISE EXCEPTION '%.% takes no writes: its events have moved to the log in schema %',
        TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0]
        USING ERRCODE = 'object_not_in_prerequisite_state', HINT = 'Append through Tributary''s streams package.';
END
$$;


--
-- Name: require_open(boolean); Type: FUNCTION; Schema: dcb; Owner: -
--

CREATE FUNCTION dcb.require_open(writable boolean) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
    IF NOT writable THEN
        RAISE serialization_failure USING MESSAGE = 'the events have moved to a log since this transaction''s snapshot',
            HINT = 'Retry the transaction.';
    END IF;
    RETURN true;
END
$$;


--
-- Name: rule_tags(text[], text[], jsonpath[], text, text[], bytea, bytea); Type: FUNCTION; Schema: dcb; Owner: -
--

CREATE FUNCTION dcb.rule_tags(rule_types text[], rule_keys text[], rule_paths jsonpath[], event_type text, tags text[], data bytea, metadata bytea) RETURNS text[]
    LANGUAGE plpgsql STABLE
    AS $_$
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
$_$;


--
-- Name: settings_changed(); Type: FUNCTION; Schema: dcb; Owner: -
--

CREATE FUNCTION dcb.settings_changed() RETURNS trigger
    LANGUAGE plpgsql
    SET search_path TO 'dcb', 'pg_temp'
    AS $$
BEGIN
    UPDATE gate SET one_row = true;
    PERFORM announce();
    RETURN NULL;
END
$$;


--
-- Name: tagged(text, bigint, bigint, integer, boolean); Type: FUNCTION; Schema: dcb; Owner: -
--

CREATE FUNCTION dcb.tagged(wanted text, lo bigint, hi bigint, n integer, backwards boolean) RETURNS SETOF bigint
    LANGUAGE sql STABLE
    AS $$
    (SELECT position FROM tags WHERE NOT backwards AND tag = wanted AND position > lo AND position < hi
     ORDER BY position LIMIT n)
    UNION ALL
    (SELECT position FROM tags WHERE backwards AND tag = wanted AND position > lo AND position < hi
     ORDER BY position DESC LIMIT n)
$$;


--
-- Name: true_head(bigint); Type: FUNCTION; Schema: dcb; Owner: -
--

CREATE FUNCTION dcb.true_head(taken bigint) RETURNS bigint
    LANGUAGE plpgsql
    AS $$
DECLARE
    step  bigint := 1;
    free  bigint;
    probe bigint;
BEGIN
    IF current_setting('transaction_isolation') LIKE 'read %' THEN
        RETURN taken;
    END IF;
    -- Fails with 40001 if the store or its rules have changed since the snapshot.
    PERFORM FROM gate FOR SHARE;
    LOOP
        probe := coalesce(taken + (free - taken) / 2, taken + step);
        BEGIN
            INSERT INTO events (position, id, recorded_at, type, tags, versions) VALUES (probe, gen_random_uuid(), now(), '', '{}', '{}');
            RAISE SQLSTATE 'TR000';
        EXCEPTION
            WHEN SQLSTATE 'TR000' THEN
                free := probe;
            WHEN unique_violation THEN
                taken := probe;
                step := step * 2;
        END;
        IF free = taken + 1 THEN
            RETURN taken;
        END IF;
    END LOOP;
END
$$;


--
-- Name: typed(text[], bigint, bigint, integer, boolean); Type: FUNCTION; Schema: dcb; Owner: -
--

CREATE FUNCTION dcb.typed(wanted text[], lo bigint, hi bigint, n integer, backwards boolean) RETURNS SETOF bigint
    LANGUAGE sql STABLE
    AS $$
    SELECT position
    FROM unnest(wanted) one, LATERAL (
        (SELECT position FROM events WHERE NOT backwards AND type = ANY (ARRAY[one]) AND position > lo AND position < hi
         ORDER BY type, position LIMIT n)
        UNION ALL
        (SELECT position FROM events WHERE backwards AND type = ANY (ARRAY[one]) AND position > lo AND position < hi
         ORDER BY type DESC, position DESC LIMIT n)
    ) each_type
    ORDER BY CASE WHEN backwards THEN -position ELSE position END LIMIT n
$$;


--
-- Name: unfinished_key(text[]); Type: FUNCTION; Schema: dcb; Owner: -
--

CREATE FUNCTION dcb.unfinished_key(item_tags text[]) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
    RETURN (
        SELECT key FROM tag_rules
        WHERE tagged_to < history_end
          AND EXISTS (SELECT FROM unnest(item_tags) item, unnest(item::text[]) tag WHERE starts_with(tag, key || ':'))
        LIMIT 1);
END
$$;


--
-- Name: backfill; Type: TABLE; Schema: dcb; Owner: -
--

CREATE TABLE dcb.backfill (
    one_row boolean DEFAULT true NOT NULL,
    table_schema text NOT NULL,
    table_name text NOT NULL,
    mapping jsonb NOT NULL,
    checkpoint bigint DEFAULT 0 NOT NULL,
    copied bigint DEFAULT 0 NOT NULL,
    total bigint NOT NULL,
    started_at timestamp with time zone DEFAULT now() NOT NULL,
    verified_at timestamp with time zone,
    cut_over_at timestamp with time zone,
    rolled_back_at timestamp with time zone,
    kept_name text,
    deferred_indexes text,
    CONSTRAINT backfill_one_row_check CHECK (one_row)
);


--
-- Name: captured; Type: TABLE; Schema: dcb; Owner: -
--

CREATE UNLOGGED TABLE dcb.captured (
    tid tid
);


--
-- Name: consumers; Type: TABLE; Schema: dcb; Owner: -
--

CREATE TABLE dcb.consumers (
    name text NOT NULL,
    "position" bigint NOT NULL,
    instance uuid,
    lease_until timestamp with time zone DEFAULT '-infinity'::timestamp with time zone NOT NULL,
    failure text
)
WITH (fillfactor='20');


--
-- Name: gate; Type: TABLE; Schema: dcb; Owner: -
--

CREATE TABLE dcb.gate (
    one_row boolean DEFAULT true NOT NULL,
    CONSTRAINT gate_one_row_check CHECK (one_row)
);


--
-- Name: log; Type: VIEW; Schema: dcb; Owner: -
--

CREATE VIEW dcb.log AS
 SELECT whole_events."position",
    whole_events.id,
    whole_events.type,
    whole_events.tags,
        CASE
            WHEN (whole_events.versions <> '{}'::bigint[]) THEN substr(whole_events.tags[1], 8)
            ELSE NULL::text
        END AS stream,
    whole_events.versions[1] AS version,
    dcb.decode_as(whole_events.data, NULL::jsonb) AS data,
    dcb.decode_as(whole_events.metadata, NULL::jsonb) AS metadata,
    whole_events.data AS raw_data,
    whole_events.metadata AS raw_metadata,
    whole_events.extra,
    whole_events.occurred_at,
    whole_events.recorded_at
   FROM dcb.whole_events;


--
-- Name: renumbered; Type: TABLE; Schema: dcb; Owner: -
--

CREATE TABLE dcb.renumbered (
    "position" bigint NOT NULL,
    old_position bigint
);


--
-- Name: returned; Type: TABLE; Schema: dcb; Owner: -
--

CREATE TABLE dcb.returned (
    "position" bigint NOT NULL,
    digest bytea,
    extra json,
    reason text
);


--
-- Name: store; Type: TABLE; Schema: dcb; Owner: -
--

CREATE TABLE dcb.store (
    one_row boolean DEFAULT true NOT NULL,
    writable boolean DEFAULT true NOT NULL,
    first_version bigint DEFAULT 0 NOT NULL,
    position_floor bigint DEFAULT 0 NOT NULL,
    has_rules boolean DEFAULT false NOT NULL,
    CONSTRAINT store_first_version_check CHECK ((first_version = ANY (ARRAY[(0)::bigint, (1)::bigint]))),
    CONSTRAINT store_one_row_check CHECK (one_row)
);


--
-- Name: tag_rules; Type: TABLE; Schema: dcb; Owner: -
--

CREATE TABLE dcb.tag_rules (
    rule text NOT NULL,
    type text COLLATE pg_catalog."C",
    key text NOT NULL COLLATE pg_catalog."C",
    path jsonpath NOT NULL,
    tagged_to bigint DEFAULT 0 NOT NULL,
    history_end bigint NOT NULL
);


--
-- Name: tags; Type: TABLE; Schema: dcb; Owner: -
--

CREATE TABLE dcb.tags (
    "position" bigint NOT NULL,
    version bigint,
    tag text NOT NULL COLLATE pg_catalog."C",
    type text NOT NULL COLLATE pg_catalog."C"
);


--
-- Name: tributary_version; Type: TABLE; Schema: dcb; Owner: -
--

CREATE TABLE dcb.tributary_version (
    id integer NOT NULL,
    version_id bigint NOT NULL,
    is_applied boolean NOT NULL,
    tstamp timestamp without time zone DEFAULT now() NOT NULL
);


--
-- Name: tributary_version_id_seq; Type: SEQUENCE; Schema: dcb; Owner: -
--

ALTER TABLE dcb.tributary_version ALTER COLUMN id ADD GENERATED BY DEFAULT AS IDENTITY (
    SEQUENCE NAME dcb.tributary_version_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


--
-- Name: events; Type: VIEW; Schema: public; Owner: -
--

CREATE VIEW public.events AS
 SELECT t."position" AS id,
    (substr(t.tag, 8) COLLATE "default") AS stream_id,
    (
        CASE
            WHEN ((t.version >= '-2147483648'::integer) AND (t.version <= 2147483647)) THEN t.version
            ELSE NULL::bigint
        END)::integer AS version,
    (t.type COLLATE "default") AS type,
    ( SELECT dcb.decode_as(e.data, NULL::json) AS decode_as
           FROM dcb.events e
          WHERE (e."position" = t."position")) AS data,
    ( SELECT dcb.decode_as(e.metadata, NULL::jsonb) AS decode_as
           FROM dcb.events e
          WHERE (e."position" = t."position")) AS metadata,
    (( SELECT (
                CASE
                    WHEN (COALESCE(e.extra, ( SELECT back.extra
                       FROM dcb.returned back
                      WHERE (back."position" = t."position"))) IS NULL) THEN 'eu'::text
                    ELSE ( SELECT kept.region
                       FROM json_to_record(COALESCE(e.extra, ( SELECT back.extra
                               FROM dcb.returned back
                              WHERE (back."position" = t."position")))) kept(region text))
                END COLLATE "default") AS region
           FROM dcb.events e
          WHERE (e."position" = t."position")) COLLATE "default") AS region,
    ( SELECT e.occurred_at
           FROM dcb.events e
          WHERE (e."position" = t."position")) AS created_at
   FROM dcb.tags t
  WHERE ((t.version IS NOT NULL) AND dcb.require_open(( SELECT store.writable
           FROM dcb.store)) AND ((substr(t.tag, 8) COLLATE "default") IS NOT NULL));


--
-- Name: events_legacy; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.events_legacy (
    id bigint NOT NULL,
    stream_id text NOT NULL,
    version integer NOT NULL,
    type text NOT NULL,
    data json,
    metadata jsonb,
    region text DEFAULT 'eu'::text,
    created_at timestamp with time zone DEFAULT now()
);


--
-- Name: events_id_seq; Type: SEQUENCE; Schema: public; Owner: -
--

CREATE SEQUENCE public.events_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;


--
-- Name: events_id_seq; Type: SEQUENCE OWNED BY; Schema: public; Owner: -
--

ALTER SEQUENCE public.events_id_seq OWNED BY public.events_legacy.id;


--
-- Name: events id; Type: DEFAULT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.events ALTER COLUMN id SET DEFAULT nextval('public.events_id_seq'::regclass);


--
-- Name: events region; Type: DEFAULT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.events ALTER COLUMN region SET DEFAULT 'eu'::text;


--
-- Name: events created_at; Type: DEFAULT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.events ALTER COLUMN created_at SET DEFAULT now();


--
-- Name: events_legacy id; Type: DEFAULT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.events_legacy ALTER COLUMN id SET DEFAULT nextval('public.events_id_seq'::regclass);


--
-- Data for Name: backfill; Type: TABLE DATA; Schema: dcb; Owner: -
--

INSERT INTO dcb.backfill VALUES (true, 'public', 'events', '{"extra": ["region"], "fields": {"data": "data", "type": "type", "stream": "stream_id", "version": "version", "metadata": "metadata", "position": "id", "occurred_at": "created_at"}, "time_zone": "UTC"}', 4, 2, 2, '2026-12-20 15:06:53.021585+00', '2026-12-20 15:06:53.111697+00', '2026-12-20 15:06:53.111697+00', NULL, 'events_legacy', NULL);


--
-- Data for Name: captured; Type: TABLE DATA; Schema: dcb; Owner: -
--



--
-- Data for Name: consumers; Type: TABLE DATA; Schema: dcb; Owner: -
--

INSERT INTO dcb.consumers VALUES ('mail', 4, NULL, '-infinity', NULL);


--
-- Data for Name: events; Type: TABLE DATA; Schema: dcb; Owner: -
--

INSERT INTO dcb.events VALUES (1, 'a70450cd-6f61-8ec0-8f44-a09bbcf6e3e4', '2020-02-29 01:02:03.456789+00', '2020-02-29 01:02:03.456789+00', NULL, 'Placed', '{stream:order-1,customer:c1}', '{1}', '\x7b22637573746f6d6572223a2020226331227d', NULL, '{"region":"eu"}', NULL);
INSERT INTO dcb.events VALUES (4, '8d4a5187-3128-8b63-8527-6b56c29948d2', NULL, '2026-12-20 15:06:53.040424+00', NULL, 'Paid', '{stream:order-1}', '{2}', NULL, '\x7b7d', '{"region":"us"}', NULL);
INSERT INTO dcb.events VALUES (10, '0f63c536-164c-865e-8c12-90e0bcecf6a4', '2026-12-20 15:06:53.305009+00', '2026-12-20 15:06:53.305009+00', NULL, 'Shipped', '{stream:order-1,customer:c2}', '{3}', '\x7b22637573746f6d6572223a20226332227d', NULL, '{"region":"eu"}', NULL);
INSERT INTO dcb.events VALUES (11, '00000000-0000-4000-8000-000000000001', '2026-12-20 15:06:53.327606+00', '2026-12-20 15:06:53.327606+00', 2, 'Merged', '{stream:order-2,stream:order-1,by-hand}', '{1,4}', '\x00ff', '\x6d', NULL, NULL);
INSERT INTO dcb.events VALUES (12, '00000000-0000-4000-8000-000000000002', '2026-12-20 15:06:53.327606+00', '2026-12-20 15:06:53.327606+00', 0, 'Noted', '{}', '{}', NULL, NULL, NULL, NULL);


--
-- Data for Name: gate; Type: TABLE DATA; Schema: dcb; Owner: -
--

INSERT INTO dcb.gate VALUES (true);


--
-- Data for Name: late_tags; Type: TABLE DATA; Schema: dcb; Owner: -
--

INSERT INTO dcb.late_tags VALUES (1, 'kind:order');
INSERT INTO dcb.late_tags VALUES (4, 'kind:order');
INSERT INTO dcb.late_tags VALUES (10, 'kind:order');
INSERT INTO dcb.late_tags VALUES (11, 'kind:order');


--
-- Data for Name: renumbered; Type: TABLE DATA; Schema: dcb; Owner: -
--



--
-- Data for Name: returned; Type: TABLE DATA; Schema: dcb; Owner: -
--



--
-- Data for Name: store; Type: TABLE DATA; Schema: dcb; Owner: -
--

INSERT INTO dcb.store VALUES (true, true, 1, 9, true);


--
-- Data for Name: tag_rules; Type: TABLE DATA; Schema: dcb; Owner: -
--

INSERT INTO dcb.tag_rules VALUES ('customer=$.customer', NULL, 'customer', '$."customer"', 0, 0);
INSERT INTO dcb.tag_rules VALUES ('kind=$category', NULL, 'kind', '$"category"', 12, 12);


--
-- Data for Name: tags; Type: TABLE DATA; Schema: dcb; Owner: -
--

INSERT INTO dcb.tags VALUES (1, 1, 'stream:order-1', 'Placed');
INSERT INTO dcb.tags VALUES (1, NULL, 'customer:c1', 'Placed');
INSERT INTO dcb.tags VALUES (4, 2, 'stream:order-1', 'Paid');
INSERT INTO dcb.tags VALUES (10, 3, 'stream:order-1', 'Shipped');
INSERT INTO dcb.tags VALUES (10, NULL, 'customer:c2', 'Shipped');
INSERT INTO dcb.tags VALUES (11, 1, 'stream:order-2', 'Merged');
INSERT INTO dcb.tags VALUES (11, 4, 'stream:order-1', 'Merged');
INSERT INTO dcb.tags VALUES (11, NULL, 'by-hand', 'Merged');
INSERT INTO dcb.tags VALUES (1, NULL, 'kind:order', 'Placed');
INSERT INTO dcb.tags VALUES (4, NULL, 'kind:order', 'Paid');
INSERT INTO dcb.tags VALUES (10, NULL, 'kind:order', 'Shipped');
INSERT INTO dcb.tags VALUES (11, NULL, 'kind:order', 'Merged');


--
-- Data for Name: tributary_version; Type: TABLE DATA; Schema: dcb; Owner: -
--

INSERT INTO dcb.tributary_version VALUES (1, 0, true, '2026-12-20 15:06:52.923218');
INSERT INTO dcb.tributary_version VALUES (2, 1, true, '2026-12-20 15:06:52.923218');
INSERT INTO dcb.tributary_version VALUES (3, 2, true, '2026-12-20 15:06:52.971439');
INSERT INTO dcb.tributary_version VALUES (4, 3, true, '2026-12-20 15:06:52.983136');
INSERT INTO dcb.tributary_version VALUES (5, 4, true, '2026-12-20 15:06:52.992208');
INSERT INTO dcb.tributary_version VALUES (6, 5, true, '2026-12-20 15:06:53.004991');
INSERT INTO dcb.tributary_version VALUES (7, 6, true, '2026-12-20 15:06:53.008852');
INSERT INTO dcb.tributary_version VALUES (8, 7, true, '2026-12-20 15:06:53.012852');


--
-- Data for Name: events_legacy; Type: TABLE DATA; Schema: public; Owner: -
--

INSERT INTO public.events_legacy VALUES (1, 'order-1', 1, 'Placed', '{"customer":  "c1"}', NULL, 'eu', '2020-02-29 01:02:03.456789+00');
INSERT INTO public.events_legacy VALUES (4, 'order-1', 2, 'Paid', NULL, '{}', 'us', NULL);


--
-- Name: tributary_version_id_seq; Type: SEQUENCE SET; Schema: dcb; Owner: -
--

SELECT pg_catalog.setval('dcb.tributary_version_id_seq', 8, true);


--
-- Name: events_id_seq; Type: SEQUENCE SET; Schema: public; Owner: -
--

SELECT pg_catalog.setval('public.events_id_seq', 10, true);


--
-- Name: backfill backfill_pkey; Type: CONSTRAINT; Schema: dcb; Owner: -
--

ALTER TABLE ONLY dcb.backfill
    ADD CONSTRAINT backfill_pkey PRIMARY KEY (one_row);


--
-- Name: consumers consumers_pkey; Type: CONSTRAINT; Schema: dcb; Owner: -
--

ALTER TABLE ONLY dcb.consumers
    ADD CONSTRAINT consumers_pkey PRIMARY KEY (name);


--
-- Name: events events_id_key; Type: CONSTRAINT; Schema: dcb; Owner: -
--

ALTER TABLE ONLY dcb.events
    ADD CONSTRAINT events_id_key UNIQUE (id);


--
-- Name: events events_pkey; Type: CONSTRAINT; Schema: dcb; Owner: -
--

ALTER TABLE ONLY dcb.events
    ADD CONSTRAINT events_pkey PRIMARY KEY ("position");


--
-- Name: gate gate_pkey; Type: CONSTRAINT; Schema: dcb; Owner: -
--

ALTER TABLE ONLY dcb.gate
    ADD CONSTRAINT gate_pkey PRIMARY KEY (one_row);


--
-- Name: late_tags late_tags_pkey; Type: CONSTRAINT; Schema: dcb; Owner: -
--

ALTER TABLE ONLY dcb.late_tags
    ADD CONSTRAINT late_tags_pkey PRIMARY KEY ("position", tag);


--
-- Name: renumbered renumbered_pkey; Type: CONSTRAINT; Schema: dcb; Owner: -
--

ALTER TABLE ONLY dcb.renumbered
    ADD CONSTRAINT renumbered_pkey PRIMARY KEY ("position");


--
-- Name: returned returned_pkey; Type: CONSTRAINT; Schema: dcb; Owner: -
--

ALTER TABLE ONLY dcb.returned
    ADD CONSTRAINT returned_pkey PRIMARY KEY ("position");


--
-- Name: store store_pkey; Type: CONSTRAINT; Schema: dcb; Owner: -
--

ALTER TABLE ONLY dcb.store
    ADD CONSTRAINT store_pkey PRIMARY KEY (one_row);


--
-- Name: tag_rules tag_rules_pkey; Type: CONSTRAINT; Schema: dcb; Owner: -
--

ALTER TABLE ONLY dcb.tag_rules
    ADD CONSTRAINT tag_rules_pkey PRIMARY KEY (rule);


--
-- Name: tags tags_pkey; Type: CONSTRAINT; Schema: dcb; Owner: -
--

ALTER TABLE ONLY dcb.tags
    ADD CONSTRAINT tags_pkey PRIMARY KEY (tag, "position");


--
-- Name: tributary_version tributary_version_pkey; Type: CONSTRAINT; Schema: dcb; Owner: -
--

ALTER TABLE ONLY dcb.tributary_version
    ADD CONSTRAINT tributary_version_pkey PRIMARY KEY (id);


--
-- Name: events_legacy events_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.events_legacy
    ADD CONSTRAINT events_pkey PRIMARY KEY (id);


--
-- Name: events_legacy events_stream_id_version_key; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.events_legacy
    ADD CONSTRAINT events_stream_id_version_key UNIQUE (stream_id, version);


--
-- Name: events_by_type; Type: INDEX; Schema: dcb; Owner: -
--

CREATE INDEX events_by_type ON dcb.events USING btree (type, "position");


--
-- Name: legacy_34969347d66a; Type: INDEX; Schema: dcb; Owner: -
--

CREATE INDEX legacy_34969347d66a ON dcb.tags USING btree (substr(tag, 8) COLLATE "default", ((
CASE
    WHEN ((version >= '-2147483648'::integer) AND (version <= 2147483647)) THEN version
    ELSE NULL::bigint
END)::integer)) WHERE (version IS NOT NULL);


--
-- Name: legacy_73fe84192286; Type: INDEX; Schema: dcb; Owner: -
--

CREATE INDEX legacy_73fe84192286 ON dcb.tags USING btree ("position") WHERE (version IS NOT NULL);


--
-- Name: tags_by_version; Type: INDEX; Schema: dcb; Owner: -
--

CREATE UNIQUE INDEX tags_by_version ON dcb.tags USING btree (tag, version) INCLUDE ("position") WHERE (version IS NOT NULL);


--
-- Name: legacy_90354010042d; Type: STATISTICS; Schema: dcb; Owner: -
--

CREATE STATISTICS dcb.legacy_90354010042d ON (CASE WHEN version >= '-2147483648'::integer AND version <= 2147483647 THEN version ELSE NULL::bigint END::integer) FROM dcb.tags;


--
-- Name: legacy_f5408fbca2fd; Type: STATISTICS; Schema: dcb; Owner: -
--

CREATE STATISTICS dcb.legacy_f5408fbca2fd ON (substr(tag, 8) COLLATE "default") FROM dcb.tags;


--
-- Name: events never_change; Type: TRIGGER; Schema: dcb; Owner: -
--

CREATE TRIGGER never_change BEFORE DELETE OR UPDATE OR TRUNCATE ON dcb.events FOR EACH STATEMENT EXECUTE FUNCTION dcb.refuse_change();

ALTER TABLE dcb.events ENABLE ALWAYS TRIGGER never_change;


--
-- Name: late_tags never_change; Type: TRIGGER; Schema: dcb; Owner: -
--

CREATE TRIGGER never_change BEFORE DELETE OR UPDATE OR TRUNCATE ON dcb.late_tags FOR EACH STATEMENT EXECUTE FUNCTION dcb.refuse_change();

ALTER TABLE dcb.late_tags ENABLE ALWAYS TRIGGER never_change;


--
-- Name: store never_change; Type: TRIGGER; Schema: dcb; Owner: -
--

CREATE TRIGGER never_change BEFORE DELETE OR TRUNCATE ON dcb.store FOR EACH STATEMENT EXECUTE FUNCTION dcb.refuse_change();

ALTER TABLE dcb.store ENABLE ALWAYS TRIGGER never_change;


--
-- Name: tags never_change; Type: TRIGGER; Schema: dcb; Owner: -
--

CREATE TRIGGER never_change BEFORE DELETE OR UPDATE OR TRUNCATE ON dcb.tags FOR EACH STATEMENT EXECUTE FUNCTION dcb.refuse_change();

ALTER TABLE dcb.tags ENABLE ALWAYS TRIGGER never_change;


--
-- Name: store settings_changed; Type: TRIGGER; Schema: dcb; Owner: -
--

CREATE TRIGGER settings_changed AFTER UPDATE ON dcb.store FOR EACH STATEMENT EXECUTE FUNCTION dcb.settings_changed();


--
-- Name: events tributary_1_check; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER tributary_1_check INSTEAD OF INSERT ON public.events FOR EACH ROW EXECUTE FUNCTION dcb.legacy_check();


--
-- Name: events tributary_2_append; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER tributary_2_append INSTEAD OF INSERT ON public.events FOR EACH ROW EXECUTE FUNCTION dcb.legacy_insert();


--
-- Name: events_legacy tributary_fence_616dd3fbcc7547a6; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER tributary_fence_616dd3fbcc7547a6 BEFORE INSERT OR DELETE OR UPDATE OR TRUNCATE ON public.events_legacy FOR EACH STATEMENT EXECUTE FUNCTION dcb.refuse_legacy_write('"dcb"');

ALTER TABLE public.events_legacy ENABLE ALWAYS TRIGGER tributary_fence_616dd3fbcc7547a6;


--
-- Name: events_legacy tributary_fence_row_616dd3fbcc7547a6; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER tributary_fence_row_616dd3fbcc7547a6 BEFORE INSERT OR DELETE OR UPDATE ON public.events_legacy FOR EACH ROW EXECUTE FUNCTION dcb.refuse_legacy_write('"dcb"');

ALTER TABLE public.events_legacy ENABLE ALWAYS TRIGGER tributary_fence_row_616dd3fbcc7547a6;


--
-- Name: events tributary_never_change; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER tributary_never_change INSTEAD OF DELETE OR UPDATE ON public.events FOR EACH ROW EXECUTE FUNCTION dcb.refuse_change();


--
-- Name: FUNCTION capture_legacy_write(); Type: ACL; Schema: dcb; Owner: -
--

REVOKE ALL ON FUNCTION dcb.capture_legacy_write() FROM PUBLIC;


--
-- Name: FUNCTION legacy_insert(); Type: ACL; Schema: dcb; Owner: -
--

REVOKE ALL ON FUNCTION dcb.legacy_insert() FROM PUBLIC;


--
-- PostgreSQL database dump complete
--


