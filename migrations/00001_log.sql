-- +goose Up
-- The log's tables. Names here and in later files resolve through the search_path that the installer sets.

-- Writers lock this empty table to take turns.
CREATE TABLE gate ();

CREATE TABLE store (
    one_row        boolean PRIMARY KEY DEFAULT true CHECK (one_row),
    -- False while a legacy table is still the truth.
    writable       boolean NOT NULL DEFAULT true,
    first_version  bigint  NOT NULL DEFAULT 0 CHECK (first_version IN (0, 1)),
    -- Migrated history lies at or below this position, new events above it.
    position_floor bigint  NOT NULL DEFAULT 0
);
INSERT INTO store DEFAULT VALUES;

CREATE TABLE events (
    position    bigint PRIMARY KEY,
    id          uuid NOT NULL UNIQUE,
    -- NULL only where a migrated row had no time.
    occurred_at timestamptz,
    recorded_at timestamptz NOT NULL,
    -- How many events the append held, on its first event; 0 on its others; NULL on migrated ones.
    append_size integer,
    type        text COLLATE "C" NOT NULL,
    -- Stream tags come first: versions[n] is the event's version in the stream tags[n].
    tags        text[] COLLATE "C" NOT NULL,
    versions    bigint[] NOT NULL,
    data        bytea,
    metadata    bytea,
    -- Legacy columns that no field maps.
    extra       json
);
CREATE INDEX events_by_type ON events (type, position);

-- The index over events.tags.
CREATE TABLE tags (
    position bigint NOT NULL,
    version  bigint,
    tag      text COLLATE "C" NOT NULL,
    type     text COLLATE "C" NOT NULL,
    PRIMARY KEY (tag, position)
);
CREATE UNIQUE INDEX tags_by_version ON tags (tag, version) WHERE version IS NOT NULL;

-- +goose StatementBegin
CREATE FUNCTION refuse_change() RETURNS trigger
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    -- The backfill may discard its own copy while the legacy table is still the truth.
    IF current_setting('tributary.discard', true) = 'on' AND (SELECT NOT writable FROM store) THEN
        RETURN NULL;
    END IF;
    RAISE EXCEPTION 'events never change: % on %.% is refused', TG_OP, TG_TABLE_SCHEMA, TG_TABLE_NAME
        USING ERRCODE = 'restrict_violation', HINT = 'Append an event that corrects the earlier one.';
END
$$;
-- +goose StatementEnd

CREATE TRIGGER never_change BEFORE UPDATE OR DELETE OR TRUNCATE ON events
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER never_change BEFORE UPDATE OR DELETE OR TRUNCATE ON tags
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER never_change BEFORE DELETE OR TRUNCATE ON store
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
ALTER TABLE events ENABLE ALWAYS TRIGGER never_change;
ALTER TABLE tags ENABLE ALWAYS TRIGGER never_change;
ALTER TABLE store ENABLE ALWAYS TRIGGER never_change;
