-- +goose Up
-- Queries, for reads and conditions alike. The bounds lo and hi are exclusive throughout.
--
-- Plans are cached for the life of a connection, perhaps from when the log was empty. So each
-- statement has one sensible plan, and the entry points (read, append) switch the others off.
-- That rules out max(position), which on an empty table is planned as a scan.

-- The first n positions that carry a tag, from the lower end or the upper.
-- +goose StatementBegin
CREATE FUNCTION tagged(wanted text, lo bigint, hi bigint, n integer, backwards boolean) RETURNS SETOF bigint
LANGUAGE sql STABLE AS $$
    (SELECT position FROM tags WHERE NOT backwards AND tag = wanted AND position > lo AND position < hi
     ORDER BY position LIMIT n)
    UNION ALL
    (SELECT position FROM tags WHERE backwards AND tag = wanted AND position > lo AND position < hi
     ORDER BY position DESC LIMIT n)
$$;
-- +goose StatementEnd

-- The same for any of several types. With a plain "type =", the planner may walk the primary key instead.
-- +goose StatementBegin
CREATE FUNCTION typed(wanted text[], lo bigint, hi bigint, n integer, backwards boolean) RETURNS SETOF bigint
LANGUAGE sql STABLE AS $$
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
-- +goose StatementEnd

-- The first n positions that match one query item. Neither list may hold a value twice.
--
-- An item with several terms (its tags, and its types as one) is searched in steps. Each step takes
-- a block from every term, and tests only the block that reaches furthest. So the cost follows the
-- rarest term, with no statistics.
-- +goose StatementBegin
CREATE FUNCTION matches(any_type text[], all_tags text[], lo bigint, hi bigint, n integer, backwards boolean)
RETURNS bigint[] LANGUAGE plpgsql STABLE AS $$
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
-- +goose StatementEnd

-- The key of an unfinished tag rule that one of the items asks for, or NULL.
-- +goose StatementBegin
CREATE FUNCTION unfinished_key(item_tags text[]) RETURNS text
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (
        SELECT key FROM tag_rules
        WHERE tagged_to < history_end
          AND EXISTS (SELECT FROM unnest(item_tags) item, unnest(item::text[]) tag WHERE starts_with(tag, key || ':'))
        LIMIT 1);
END
$$;
-- +goose StatementEnd

-- The first n positions that match a query, with arguments as for read.
-- +goose StatementBegin
CREATE FUNCTION positions(item_types text[], item_tags text[], lo bigint, hi bigint, from_version bigint, n integer, backwards boolean)
RETURNS bigint[] LANGUAGE plpgsql STABLE AS $$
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
-- +goose StatementEnd

-- Events as a read gives them. size is of the parts that can be large.
CREATE VIEW whole_events AS
SELECT position, id, type,
       CASE WHEN position <= (SELECT position FROM late_tags ORDER BY position DESC LIMIT 1)
            THEN tags || ARRAY(SELECT tag FROM late_tags late WHERE late.position = events.position) ELSE tags END AS tags,
       versions, occurred_at, recorded_at, data, metadata, extra,
       coalesce(octet_length(data), 0)::bigint + coalesce(octet_length(metadata), 0) + coalesce(octet_length(extra::text), 0) AS size
FROM events;

-- One page of a query: at most n events. To bound the page's bytes, one whose size is over cap comes
-- without its payloads, and the caller asks again for a shorter page.
--
-- Each item's types and tags arrive as array literals, because PostgreSQL has no ragged arrays.
-- from_version, if given, is where to start in the stream that the first item's tag names.
--
-- A last row with no id tells the log's head as its position, and as its type whether the log is 'open'.
-- It comes if want_head is set, or the page is full.
-- +goose StatementBegin
CREATE FUNCTION read(item_types text[], item_tags text[], lo bigint, hi bigint, from_version bigint,
                     n integer, cap bigint, backwards boolean, want_head boolean)
RETURNS SETOF whole_events
LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET jit = off
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off
SET enable_hashjoin = off SET enable_mergejoin = off SET enable_material = off SET enable_memoize = off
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
-- +goose StatementEnd

-- The version of a stream's last event; one below the first version for an empty stream.
-- +goose StatementBegin
CREATE FUNCTION current_version(stream text) RETURNS bigint
LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET jit = off
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off
AS $$
BEGIN
    RETURN coalesce((SELECT version FROM tags WHERE tag = stream ORDER BY position DESC LIMIT 1), (SELECT first_version - 1 FROM store));
END
$$;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE FUNCTION head() RETURNS bigint
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET jit = off SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off
AS $$
BEGIN
    RETURN coalesce((SELECT position FROM events ORDER BY position DESC LIMIT 1), 0);
END
$$;
-- +goose StatementEnd
