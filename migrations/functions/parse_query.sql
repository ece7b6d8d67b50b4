-- The items of a query, checked as dcb/query.go does. name is the argument's.
-- after is a condition's, which an item can override; NULL for a read.
CREATE OR REPLACE FUNCTION parse_query(query json, name text, after bigint) RETURNS condition_item[]
LANGUAGE plpgsql AS $$
DECLARE
    keys   constant text[] := CASE WHEN after IS NULL THEN '{types, tags}' ELSE '{types, tags, after}' END;
    items  condition_item[] := '{}';
    terms  bigint := 0;
    object json;
    fields json[];
    types  record;
    tags   record;
    item   condition_item;
BEGIN
    IF json_typeof(query) IS DISTINCT FROM 'array' THEN
        PERFORM invalid_input(name || ' is no JSON array; give one such as [{"types": ["T"], "tags": ["k:v"]}]');
    ELSIF within_limit(name, json_array_length(query), 'items', 10000, 'narrow it') = 0 THEN
        PERFORM invalid_input(format('%s has no items; add one, or use [{}] to match every event', name));
    END IF;
    BEGIN
        FOR object IN SELECT json_array_elements(query) LOOP
            fields := parse_fields(object, keys);
            types := parse_names(fields[1], 'type', 50000);
            tags := parse_names(fields[2], 'tag', 50000);
            terms := within_limit('the query', terms + types.given + tags.given, 'types and tags', 50000, 'narrow it');
            IF fields[3]::text !~ '^[0-9]+$' THEN
                PERFORM invalid_input('after is no position; give a whole number, 0 or more');
            END IF;
            item.types := types.names;
            item.tags := tags.names;
            item.after := coalesce(fields[3]::text::bigint, after);
            items := array_append(items, item);
        END LOOP;
    EXCEPTION WHEN data_exception OR feature_not_supported THEN
        PERFORM invalid_input(format('%s[%s]: %s', name, cardinality(items), SQLERRM));
    END;
    RETURN CASE WHEN cardinality(items) > 1 THEN without_overlap(items) ELSE items END;
END
$$;
