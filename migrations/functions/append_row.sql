-- Appends one legacy row, which names its own version, in the caller's transaction.
-- It gives the row's position, or else the key that refuses it: 'version' or 'id'.
CREATE OR REPLACE FUNCTION append_row(stream text, row_version bigint, row_id uuid, row_type text, row_data bytea, row_metadata bytea,
                           row_extra json, row_verbatim jsonb, occurred timestamptz, recorded timestamptz,
                           OUT at bigint, OUT conflict text)
LANGUAGE plpgsql
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET jit = off
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off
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
