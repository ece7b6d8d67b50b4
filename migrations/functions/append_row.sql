-- Appends one legacy row, which names its own version, in the caller's transaction. As in a table, a stream can
-- begin at any version and skip some. But versions must rise with positions.
-- It gives the row's position, or else the key that refuses it: 'version' or 'id'.
CREATE OR REPLACE FUNCTION append_row(
    stream text, row_version bigint, row_id uuid, row_type text, row_data bytea, row_metadata bytea,
    row_extra json, row_verbatim jsonb, occurred timestamptz, recorded timestamptz,
    OUT at bigint, OUT conflict text)
LANGUAGE plpgsql
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET jit = off
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off
AS $$
DECLARE
    is_open  boolean;
    seen     bigint;
    latest   bigint;
    first    bigint;
    row_tags text[];
    stale    boolean;
    flag     constant text := 'tributary.stale_' || 'gate'::regclass::oid;
BEGIN
    LOCK TABLE gate IN EXCLUSIVE MODE;
    PERFORM prepare_commit();
    SELECT writable, greatest(position_floor, (SELECT position FROM events ORDER BY position DESC LIMIT 1)),
           (SELECT version FROM tags WHERE tag = stream ORDER BY position DESC LIMIT 1), first_version,
           (SELECT stream || rule_tags(array_agg(type), array_agg(key), array_agg(path),
                                       row_type, ARRAY[stream], row_data, row_metadata, row_extra) FROM tag_rules)
    INTO STRICT is_open, seen, latest, first, row_tags FROM store;
    at := true_head(seen) + 1;
    PERFORM require_open(is_open);

    -- Once this transaction has appended, its own event is the head, and hides that the snapshot lacks others.
    IF at > seen + 1 THEN
        PERFORM set_config(flag, 'on', true);
    END IF;
    stale := current_setting(flag, true) = 'on';

    conflict := 'version';
    IF row_version <= latest THEN
        RETURN;
    END IF;

    -- Under a stale snapshot, only unique indexes know of rivals. One that counted on from the last version that
    -- the snapshot shows has either stopped short of this one, or taken it.
    BEGIN
        INSERT INTO tags (tag, version, position, type)
        SELECT unnest(row_tags), unnest(ARRAY[row_version]), at, row_type;
        conflict := 'id';
        INSERT INTO events (position, id, occurred_at, recorded_at, type, tags, versions,
                            data, metadata, extra, verbatim)
        VALUES (at, row_id, occurred, coalesce(recorded, clock_timestamp()), row_type, row_tags, ARRAY[row_version],
                row_data, row_metadata, row_extra, row_verbatim);
        conflict := NULL;
    EXCEPTION WHEN unique_violation THEN
        at := NULL;
        RETURN;
    END;

    -- One that skipped may have passed it. So it leaves a mark, on which this fails with 40001 if it cannot see it.
    IF stale OR row_version <> coalesce(latest + 1, first) THEN
        INSERT INTO skipped VALUES (stream) ON CONFLICT (tag) DO UPDATE SET tag = excluded.tag;
    END IF;
    -- And one that began the stream as the facade does has passed any version below that.
    IF stale AND latest IS NULL AND row_version < first THEN
        RAISE serialization_failure USING HINT = 'Retry the transaction.',
            MESSAGE = 'the stream has perhaps begun since this transaction''s snapshot';
    END IF;
END
$$;
