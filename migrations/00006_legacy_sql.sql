-- +goose Up
-- What the view that stands in for a legacy table is built from. See migrate/view.go.

-- Appends one legacy row, which names its own version, in the caller's transaction.
-- It gives the row's position, or else the key that refuses it: 'version' or 'id'.
-- +goose StatementBegin
CREATE FUNCTION append_row(stream text, row_version bigint, row_id uuid, row_type text, row_data bytea, row_metadata bytea,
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
-- +goose StatementEnd

-- The view exists only while the log is open. A snapshot that sees it closed predates the cutover, and would miss rows.
-- +goose StatementBegin
CREATE FUNCTION require_open(writable boolean) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF NOT writable THEN
        RAISE serialization_failure USING MESSAGE = 'the events have moved to a log since this transaction''s snapshot',
            HINT = 'Retry the transaction.';
    END IF;
    RETURN true;
END
$$;
-- +goose StatementEnd

-- UTF-8 bytes as a value of the model's type, or NULL if the type refuses them.
-- +goose StatementBegin
CREATE FUNCTION decode_as(bytes bytea, model anyelement, OUT value anyelement)
LANGUAGE plpgsql STABLE COST 5 AS $$
BEGIN
    value := pg_catalog.convert_from(bytes, 'UTF8');
EXCEPTION WHEN data_exception OR program_limit_exceeded THEN
    value := NULL;
END
$$;
-- +goose StatementEnd

-- The view's readers call these two, whatever the database's default privileges.
GRANT EXECUTE ON FUNCTION require_open, decode_as TO PUBLIC;
