-- One page of a query: at most n events. To bound the page's bytes, one whose size is over cap comes
-- without its payloads, and the caller asks again for a shorter page.
--
-- Each item's types and tags arrive as array literals, because PostgreSQL has no ragged arrays. With no items
-- it reads forwards through every event and every link.
-- from_version, if given, is where to start in the stream that the first item's tag names.
--
-- A last row with no id tells the log's head as its position, and as its type whether the log is 'open'.
-- It comes if want_head is set, or the page is full. With want_all, a bridged log that has rows to absorb
-- gives only that row, with the type 'behind'.
--
-- Plans are cached for the life of a connection, perhaps from when the log was empty. So each statement
-- has one sensible plan, and entry points such as this one switch the others off. That rules out
-- max(position), which on an empty table is planned as a scan.
CREATE OR REPLACE FUNCTION read_page(
    item_types text[], item_tags text[], lo bigint, hi bigint, from_version bigint,
    n integer, cap bigint, backwards boolean, want_head boolean, want_all boolean)
RETURNS SETOF entry
LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET jit = off
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off
SET enable_hashjoin = off SET enable_mergejoin = off SET enable_material = off SET enable_memoize = off
AS $$
DECLARE
    -- The tags of a query that is read forwards, and has one item and no types.
    only_tags text[] := CASE WHEN NOT backwards AND cardinality(item_tags) = 1 AND item_types[1] = '{}'
                             THEN item_tags[1]::text[] END;
    page      bigint[];
    count     integer;
    last      entry;
    seen      bigint;
    has_rules boolean;
BEGIN
    -- As behind does, without the cost of a call.
    IF want_all AND to_regproc('bridge_rows') IS NOT NULL AND has_backlog() AND hi > head() + 1
        AND require_whole('events') THEN
        last.position := head();
        last.type := 'behind';
        RETURN NEXT last;
        RETURN;
    END IF;

    -- Statements that go to a worker share no snapshot. Positions are in commit order, so a bound stands in for one.
    IF has_citus() THEN
        PERFORM require_citus_support();
        seen := head();
        hi := least(hi, seen + 1);
    END IF;

    -- The commonest reads take one query each. Each has the guard, since it may wait out a restore for its locks.
    IF cardinality(only_tags) = 1 THEN
        IF from_version > 0 THEN
            lo := greatest(lo, before_version(only_tags[1], from_version));
        END IF;
        RETURN QUERY
        SELECT position, id, type, tags, versions, occurred_at, recorded_at,
               CASE WHEN size <= cap THEN data END, CASE WHEN size <= cap THEN metadata END,
               CASE WHEN size <= cap THEN extra END, size, link_to
        FROM (SELECT position FROM tags WHERE tag = only_tags[1] AND position > lo AND position < hi
              ORDER BY position LIMIT n) t(wanted)
        JOIN entries ON position = wanted WHERE require_whole('events') ORDER BY wanted;
    ELSIF cardinality(only_tags) = 0 THEN
        RETURN QUERY
        SELECT position, id, type, tags, versions, occurred_at, recorded_at,
               CASE WHEN size <= cap THEN data END, CASE WHEN size <= cap THEN metadata END,
               CASE WHEN size <= cap THEN extra END, size, NULL::bigint
        FROM whole_events WHERE position > lo AND position < hi AND type <> '$tributary-link'
        AND require_whole('events') ORDER BY position LIMIT n;
    ELSIF item_tags IS NULL THEN
        RETURN QUERY
        SELECT position, id, type, tags, versions, occurred_at, recorded_at,
               CASE WHEN size <= cap THEN data END, CASE WHEN size <= cap THEN metadata END,
               CASE WHEN size <= cap THEN extra END, size, link_to
        FROM entries WHERE position > lo AND position < hi AND require_whole('events') ORDER BY position LIMIT n;
    ELSE
        page := positions(item_types, item_tags, lo, hi, from_version, n, backwards);
        RETURN QUERY
        SELECT position, id, type, tags, versions, occurred_at, recorded_at,
               CASE WHEN size <= cap THEN data END, CASE WHEN size <= cap THEN metadata END,
               CASE WHEN size <= cap THEN extra END, size, link_to
        FROM unnest(page) WITH ORDINALITY p(wanted, place) JOIN entries ON position = wanted
        WHERE require_whole('events') ORDER BY place;
    END IF;

    GET DIAGNOSTICS count = ROW_COUNT;
    IF want_head OR count = n THEN
        SELECT coalesce(seen, (SELECT position FROM events ORDER BY position DESC LIMIT 1), 0),
               CASE WHEN writable THEN 'open' END, store.has_rules
        INTO last.position, last.type, has_rules FROM store;
        RETURN NEXT last;
    END IF;
    IF cardinality(only_tags) = 1 AND from_version IS NULL AND has_rules IS NOT FALSE THEN
        PERFORM require_tagged(item_tags);
    END IF;
END
$$;
