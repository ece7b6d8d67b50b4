-- The events that match a query, all from one snapshot. docs/sql.md is its contract.
--
-- head is the position up to which the caller has missed no newer match, and so what a condition may ignore. That is
-- the log's head, unless before, max_events or from_version ended the read short of it.
--
-- A rollback takes back the positions of the rows that this transaction has absorbed, and a pool may roll back unasked.
-- So head goes past the settled ones only as far as the last match. Absorbed anew, that can only move up, and conflict.
CREATE OR REPLACE FUNCTION read_events(
    query anycompatible, after bigint DEFAULT NULL, before bigint DEFAULT NULL, max_events bigint DEFAULT NULL,
    backwards boolean DEFAULT false, from_version bigint DEFAULT NULL, with_head boolean DEFAULT false)
RETURNS SETOF log_row
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET jit = off
AS $$
DECLARE
    no_end constant bigint := 9223372036854775807;
    items  condition_item[] := parse_query(parse_argument(query, 'query'), 'query', NULL);
    lo     bigint := coalesce(after, 0);
    hi     bigint := greatest(coalesce(before, no_end), 1);
    n      integer := least(greatest(coalesce(max_events, no_end), 0), 2147483647);
    back   boolean := backwards IS TRUE;
    key    text;
    flag    constant text := 'tributary.settled_' || 'gate'::regclass::oid;
    settled bigint := nullif(current_setting(flag, true), '');
BEGIN
    IF n < 1 THEN
        PERFORM invalid_input(format('max_events is %s; give 1 or more', max_events));
    ELSIF from_version IS NOT NULL AND NOT (
        cardinality(items) = 1 AND cardinality(items[1].tags) = 1 AND starts_with(items[1].tags[1], 'stream:'))
    THEN
        PERFORM invalid_input('from_version needs a stream; give a query of one item with one stream tag');
    END IF;
    IF behind() AND hi - 1 > head() AND require_whole('events') THEN
        settled := set_config(flag, coalesce(settled, head())::text, true);
        PERFORM absorb_for_read(gate_timeout());
    END IF;

    BEGIN
        RETURN QUERY
        WITH page AS MATERIALIZED (
            SELECT * FROM read_page(
                ARRAY(SELECT types::text FROM unnest(items)), ARRAY(SELECT tags::text FROM unnest(items)),
                lo, hi, from_version, n, no_end, back, true, false)
        ), seen AS (
            SELECT CASE WHEN CASE WHEN back THEN from_version IS NOT NULL ELSE count(id) = n END
                        THEN coalesce(max(position) FILTER (WHERE id IS NOT NULL), 0)
                        ELSE least(max(position), hi - 1, CASE WHEN settled IS NOT NULL THEN
                                   greatest(settled, lo, max(position) FILTER (WHERE id IS NOT NULL)) END) END AS head
            FROM page)
        SELECT CASE WHEN id IS NOT NULL THEN position END, id, CASE WHEN id IS NOT NULL THEN type END, tags,
               CASE WHEN versions <> '{}' THEN substr(tags[1], 8) END, versions[1],
               decode_as(data, NULL::jsonb), decode_as(metadata, NULL::jsonb), data, metadata, extra,
               occurred_at, recorded_at,
               CASE WHEN id IS NOT NULL THEN coalesce(
                   (SELECT jsonb_object_agg(tags[s], versions[s]) FROM generate_subscripts(versions, 1) s), '{}') END,
               link_to, (SELECT head FROM seen)
        FROM page WHERE id IS NOT NULL OR with_head;
    EXCEPTION WHEN SQLSTATE 'TR001' THEN
        GET STACKED DIAGNOSTICS key = PG_EXCEPTION_DETAIL;
        PERFORM tag_incomplete('the key ' || to_json(key));
    END;
END
$$;
REVOKE ALL ON FUNCTION read_events FROM PUBLIC;
