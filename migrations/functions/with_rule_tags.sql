-- Some new events, with the tags that the rules give them. tag_columns adds those that come from a row.
CREATE OR REPLACE FUNCTION with_rule_tags(events new_event[], payloads bytea) RETURNS new_event[]
LANGUAGE plpgsql STABLE AS $$
DECLARE
    rules  record;
    event  new_event;
    tagged new_event[];
BEGIN
    SELECT array_agg(type) AS types, array_agg(key) AS keys, array_agg(path) AS paths INTO rules FROM tag_rules;
    FOREACH event IN ARRAY events LOOP
        event.tags := event.tags || rule_tags(
            rules.types, rules.keys, rules.paths, event.type, event.tags,
            substr(payloads, event.data_at, event.data_size), substr(payloads, event.metadata_at, event.metadata_size));
        tagged := array_append(tagged, event);
    END LOOP;
    RETURN tagged;
END
$$;
