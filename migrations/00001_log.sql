-- +goose Up
-- The log's tables. Names here and in later files resolve through the search_path that the installer sets.

-- Writers lock this table to take turns. Appends never change its row: see settings_changed.
CREATE TABLE gate (one_row boolean PRIMARY KEY DEFAULT true CHECK (one_row));
INSERT INTO gate DEFAULT VALUES;

CREATE TABLE store (
    one_row        boolean PRIMARY KEY DEFAULT true CHECK (one_row),
    -- False while a legacy table is still the truth.
    writable       boolean NOT NULL DEFAULT true,
    first_version  bigint  NOT NULL DEFAULT 0 CHECK (first_version IN (0, 1)),
    -- Migrated history lies at or below this position, new events above it.
    position_floor bigint  NOT NULL DEFAULT 0,
    -- Spares appends a look at tag_rules.
    has_rules      boolean NOT NULL DEFAULT false
);
INSERT INTO store DEFAULT VALUES;

CREATE TABLE events (
    position    bigint PRIMARY KEY,
    id          uuid NOT NULL UNIQUE,
    -- NULL only where a migrated row had no time.
    occurred_at timestamptz,
    recorded_at timestamptz NOT NULL,
    -- How many events the append held, on its first event; 0 on its others; NULL on legacy rows.
    append_size integer,
    type        text COLLATE "C" NOT NULL,
    -- Stream tags come first: versions[n] is the event's version in the stream tags[n].
    tags        text[] COLLATE "C" NOT NULL,
    versions    bigint[] NOT NULL,
    data        bytea,
    metadata    bytea,
    -- Legacy columns that no field maps.
    extra       json,
    -- Legacy values that the fields above would not give back exactly. See migrate/verbatim.go.
    verbatim    jsonb
);
CREATE INDEX events_by_type ON events (type, position);

-- Tags that a rule gave to events which were stored before it. They stand apart because events never change.
CREATE TABLE late_tags (
    position bigint NOT NULL,
    tag      text COLLATE "C" NOT NULL,
    PRIMARY KEY (position, tag)
);

-- The index over events.tags and late_tags.
CREATE TABLE tags (
    position bigint NOT NULL,
    version  bigint,
    tag      text COLLATE "C" NOT NULL,
    type     text COLLATE "C" NOT NULL,
    PRIMARY KEY (tag, position)
);
CREATE UNIQUE INDEX tags_by_version ON tags (tag, version) INCLUDE (position) WHERE version IS NOT NULL;

-- Rules that derive tags from events. A rule is unfinished until tagged_to reaches history_end.
CREATE TABLE tag_rules (
    rule        text PRIMARY KEY,
    -- NULL for events of any type.
    type        text COLLATE "C",
    key         text COLLATE "C" NOT NULL,
    path        jsonpath NOT NULL,
    tagged_to   bigint NOT NULL DEFAULT 0,
    history_end bigint NOT NULL
);

-- A writer whose snapshot predates a change of settings can no longer lock the gate's row.
-- +goose StatementBegin
CREATE FUNCTION settings_changed() RETURNS trigger
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    UPDATE gate SET one_row = true;
    PERFORM announce();
    RETURN NULL;
END
$$;
-- +goose StatementEnd

CREATE TRIGGER settings_changed AFTER UPDATE ON store FOR EACH STATEMENT EXECUTE FUNCTION settings_changed();

-- +goose StatementBegin
CREATE FUNCTION refuse_change() RETURNS trigger
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    -- The backfill may repair or discard its own copy while the legacy table is still the truth.
    IF current_setting('tributary.discard', true) = 'on' THEN
        IF (SELECT NOT writable FROM store) THEN
            RETURN NULL;
        END IF;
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
CREATE TRIGGER never_change BEFORE UPDATE OR DELETE OR TRUNCATE ON late_tags
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER never_change BEFORE DELETE OR TRUNCATE ON store
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
ALTER TABLE events ENABLE ALWAYS TRIGGER never_change;
ALTER TABLE tags ENABLE ALWAYS TRIGGER never_change;
ALTER TABLE late_tags ENABLE ALWAYS TRIGGER never_change;
ALTER TABLE store ENABLE ALWAYS TRIGGER never_change;
