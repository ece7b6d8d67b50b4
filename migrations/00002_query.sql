-- +goose Up
-- Queries, for reads and conditions alike. The bounds lo and hi are exclusive throughout.
--
-- Plans are cached for the life of a connection, perhaps from when the log was empty. So each
-- statement has one sensible plan, and the entry points (read, append) switch the others off.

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

-- One page of a query: at most n events, ending with the one that reaches the byte budget.
-- Every row also tells the log's head and whether it is writable; an empty page is one row with just those.
-- Each item's types and tags arrive as array literals, because PostgreSQL has no ragged arrays.
-- from_version, if given, is where to start in the stream that the first item's tag names.
-- +goose StatementBegin
CREATE FUNCTION read(item_types text[], item_tags text[], lo bigint, hi bigint, from_version bigint,
                     n integer, budget bigint, backwards boolean)
RETURNS TABLE (head bigint, is_open boolean, "position" bigint, id uuid, type text, tags text[], versions bigint[],
               data bytea, metadata bytea, extra json, occurred_at timestamptz, recorded_at timestamptz, size bigint)
LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET jit = off
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off
AS $$
#variable_conflict use_column
DECLARE
    stream text := (item_tags[1]::text[])[1];
    start  bigint;
    page   bigint[];
    unfinished text;
BEGIN
    IF from_version IS NOT NULL THEN
        IF backwards THEN
            SELECT position INTO start FROM tags WHERE tag = stream AND version <= from_version ORDER BY version DESC LIMIT 1;
            hi := least(hi, start + 1);
        ELSE
            SELECT position INTO start FROM tags WHERE tag = stream AND version >= from_version ORDER BY version LIMIT 1;
            lo := greatest(lo, start - 1);
        END IF;
        IF start IS NULL THEN
            hi := lo;
        END IF;
    ELSE
        unfinished := unfinished_key(item_tags);
        IF unfinished IS NOT NULL THEN
            RAISE SQLSTATE 'TR001' USING MESSAGE = 'history is still being tagged', DETAIL = unfinished;
        END IF;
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

    SELECT coalesce((SELECT max(position) FROM events), 0), writable INTO head, is_open FROM store;
    IF page = '{}' THEN
        RETURN NEXT;
        RETURN;
    END IF;
    RETURN QUERY
    SELECT head, is_open, position, id, type,
           CASE WHEN position <= (SELECT max(position) FROM late_tags)
                THEN tags || ARRAY(SELECT tag FROM late_tags late WHERE late.position = sized.position) ELSE tags END,
           versions, data, metadata, extra, occurred_at, recorded_at, size
    FROM (
        SELECT e.*, place, sum(size) OVER (ORDER BY place ROWS UNBOUNDED PRECEDING) AS total
        FROM unnest(page) WITH ORDINALITY p(wanted, place), LATERAL (
            SELECT *, (coalesce(octet_length(data), 0) + coalesce(octet_length(metadata), 0)
                       + coalesce(pg_column_size(extra), 0))::bigint AS size
            FROM events WHERE position = wanted LIMIT 1) e
    ) sized
    WHERE total - size < budget
    ORDER BY place;
END
$$;
-- +goose StatementEnd

-- The version of each stream's last event; one below the first version for an empty stream.
-- +goose StatementBegin
CREATE FUNCTION current_versions(streams text[]) RETURNS bigint[]
LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET jit = off
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off
AS $$
BEGIN
    RETURN ARRAY(
        SELECT coalesce((SELECT version FROM tags WHERE tag = stream ORDER BY position DESC LIMIT 1),
                        (SELECT first_version - 1 FROM store))
        FROM unnest(streams) WITH ORDINALITY s(stream, place) ORDER BY place);
END
$$;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE FUNCTION head() RETURNS bigint
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET jit = off SET enable_seqscan = off
AS $$
BEGIN
    RETURN coalesce((SELECT max(position) FROM events), 0);
END
$$;
-- +goose StatementEnd
