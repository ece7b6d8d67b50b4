-- Gives a stored event other payloads, and the tags that the rules derive from those. It also loses the tags in untag,
-- unless a rule still gives them. The caller has the gate, and adds to redactions.
CREATE OR REPLACE FUNCTION amend_event(
    at bigint, new_data bytea, new_metadata bytea, new_extra json, new_verbatim jsonb, untag text[],
    OUT lost text[], OUT gained text[])
LANGUAGE plpgsql SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    setting text := coalesce(current_setting('tributary.amend', true), '');
    rules   record;
    event   events;
    streams text[];
    had     text[];
    before  text[];
    after   text[];
BEGIN
    SELECT array_agg(type) AS types, array_agg(key) AS keys, array_agg(path) AS paths,
           -- A rule that is being removed gives no tags, but has given some.
           array_agg(coalesce(removing, path)) AS former_paths, bool_or(tagged_to < history_end) AS unfinished
    INTO rules FROM tag_rules;
    IF rules.unfinished THEN
        -- A batch that is tagging history must not store what it derived from the old payload.
        LOCK TABLE late_tags IN SHARE ROW EXCLUSIVE MODE;
    END IF;
    SELECT * INTO STRICT event FROM events WHERE position = at;
    streams := CASE WHEN event.versions = '{}' AND starts_with(event.tags[1], 'late-stream:')
                    THEN ARRAY[substr(event.tags[1], length('late-') + 1)]
                    ELSE event.tags[:cardinality(event.versions)] END;
    had := event.tags[cardinality(streams) + 1:] || ARRAY(SELECT tag FROM late_tags WHERE position = at);
    before := rule_tags(rules.types, rules.keys, rules.former_paths, event.type, streams,
                        event.data, event.metadata, event.extra);
    after := rule_tags(rules.types, rules.keys, rules.paths, event.type, streams, new_data, new_metadata, new_extra);
    lost := ARRAY(SELECT tag FROM unnest(had) tag WHERE tag = ANY (before || untag) AND tag <> ALL (after));
    gained := ARRAY(SELECT tag FROM unnest(after) tag WHERE tag <> ALL (before || had));

    PERFORM set_config('tributary.amend', 'on', true);
    UPDATE events
    SET data = new_data, metadata = new_metadata, extra = new_extra, verbatim = new_verbatim,
        tags = ARRAY(SELECT tag FROM unnest(tags) tag WHERE tag <> ALL (lost)),
        given_tags = given_tags - (SELECT count(*) FROM unnest(tags[:given_tags]) tag WHERE tag = ANY (lost))
    WHERE position = at;
    IF lost <> '{}' THEN
        DELETE FROM late_tags WHERE position = at AND tag = ANY (lost);
        DELETE FROM tags WHERE position = at AND tag = ANY (lost);
    END IF;
    IF gained <> '{}' THEN
        INSERT INTO late_tags (position, tag) SELECT at, unnest(gained);
        INSERT INTO tags (position, tag, type) SELECT at, unnest(gained), event.type;
    END IF;
    PERFORM set_config('tributary.amend', setting, true);
END
$$;
