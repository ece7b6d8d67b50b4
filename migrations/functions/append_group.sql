-- The append protocol's server side; dcb/commit.go is the client's. The caller holds the gate, and its snapshot
-- has every earlier append: see commit_group and require_fresh.
--
-- Judges a request_group's appends in order, and stores those that pass. It answers with a verdict for each:
--
--   stored     at = its last position; versions and positions = the last event that it gave to each
--              expected stream. An exact repeat of an earlier append answers the same.
--   ids        at = an event that already has one of the ids
--   closed     a legacy table is still the truth
--   version    at = the stream's version; culprit = the expectation, counted from 0
--   condition  at = the matching event; culprit = the item
--   ahead      at = the head of the log; culprit = an item whose position is beyond it
--   tagging    culprit = an item that asks for the key of an unfinished tag rule
--   behind     a bridged table's backlog is not yet absorbed; commit, and ask again
--
-- On a bridged log it absorbs first, and writes the events of streams into the table last.
-- gate_wait is how many seconds the transaction had lasted when it had the gate.
CREATE OR REPLACE FUNCTION append_group(given request_group, payloads bytea) RETURNS json
LANGUAGE plpgsql
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET jit = off
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off
AS $$
DECLARE
    announced boolean := prepare_commit();
    behind    boolean := CASE WHEN to_regproc('bridge_rows') IS NULL THEN false ELSE absorb() END;
    log       record := log_state(given.streams);
    ids_known boolean := given.ids_seen AND has_known_ids(given.appends);
    suspects  integer[] := CASE WHEN given.conditional THEN suspect_appends(given.appends, log.head, log.has_rules) END;
    -- A rule that reads a column tags an event only once it is stored, so a condition must wait for that.
    by_column boolean := log.has_rules AND has_column_rules();
    tagged_to bigint := log.head;
    -- As of the appends accepted so far. positions has that of each stream's last new event.
    head       bigint := log.head;
    versions   bigint[] := log.versions;
    positions  bigint[];
    group_tags text[] := '{}';
    own_tags   integer[];
    -- Accepted events wait to be stored together, until a check needs to see them.
    pending  new_event[];
    place    integer := 0;
    entwined boolean;
    append   append_request;
    event    new_event;
    stream   integer;
    tag      text;
    expected expectation;
    verdict  verdict;
    verdicts verdict[];
    -- A list in a record's field would be copied each time that it grows.
    last_versions  bigint[];
    last_positions bigint[];
BEGIN
    FOREACH append IN ARRAY given.appends LOOP
        place := place + 1;
        entwined := place > 1 AND append.items IS NOT NULL AND (by_column OR may_match(append.items, group_tags));
        IF pending IS NOT NULL AND (entwined OR ids_known) THEN
            pending := store_events(pending, payloads, log.recorded, own_tags, log.head);
            IF by_column THEN
                tagged_to := tag_columns(tagged_to);
            END IF;
        END IF;

        -- Judge it. Ids come first: a repeat would fail its own condition.
        verdict := coalesce(
            CASE WHEN ids_known THEN earlier_append(append, given.streams) END,
            CASE WHEN NOT log.writable THEN refusal('closed', 0, 0) WHEN behind THEN refusal('behind', 0, 0) END,
            CASE WHEN append.expected IS NOT NULL THEN unmet_expectation(append.expected, versions, log.empty) END,
            CASE WHEN entwined OR place = ANY (suspects)
                 THEN failed_condition(append.items, log.head, log.has_rules) END);

        -- Number its events. As a function of its own, this step would copy the group's lists for each append.
        IF verdict.outcome IS NULL THEN
            IF log.has_rules THEN
                own_tags := own_tags || ARRAY(SELECT cardinality(tags) FROM unnest(append.events));
            END IF;
            FOREACH event IN ARRAY CASE WHEN log.has_rules THEN with_rule_tags(append.events, payloads)
                                        ELSE append.events END LOOP
                head := head + 1;
                event.position := head;
                FOREACH stream IN ARRAY event.streams LOOP
                    versions[stream] := coalesce(versions[stream], log.empty) + 1;
                    positions[stream] := head;
                    event.versions := array_append(event.versions, versions[stream]);
                END LOOP;
                pending := array_append(pending, event);
                CONTINUE WHEN NOT given.conditional OR place = cardinality(given.appends);
                FOREACH tag IN ARRAY event.tags LOOP
                    group_tags := array_append(group_tags, tag);
                END LOOP;
            END LOOP;
            last_versions := NULL;
            last_positions := NULL;
            FOREACH expected IN ARRAY coalesce(append.expected, '{}') LOOP
                last_versions := array_append(last_versions, versions[expected.stream]);
                last_positions := array_append(last_positions, positions[expected.stream]);
            END LOOP;
            verdict.outcome := 'stored';
            verdict.at := head;
            verdict.versions := last_versions;
            verdict.positions := last_positions;
        END IF;
        verdicts := array_append(verdicts, verdict);
    END LOOP;

    IF pending IS NOT NULL THEN
        pending := store_events(pending, payloads, log.recorded, own_tags, log.head);
    END IF;
    IF by_column THEN
        tagged_to := tag_columns(tagged_to);
    ELSIF log.bridged THEN
        PERFORM write_rows(log.head);
    END IF;
    RETURN json_build_object(
        'verdicts', verdicts, 'gate_wait', date_part('epoch', log.recorded - now()),
        'statement_timeout', date_part('epoch', current_setting('statement_timeout')::interval));
END
$$;
