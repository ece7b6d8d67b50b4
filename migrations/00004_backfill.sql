-- +goose Up
-- What the backfill remembers.

CREATE TABLE backfill (
    one_row      boolean PRIMARY KEY DEFAULT true CHECK (one_row),
    table_schema text NOT NULL,
    table_name   text NOT NULL,
    mapping      jsonb NOT NULL,
    -- The last position copied, and the number of rows. Both commit with each batch.
    checkpoint   bigint NOT NULL DEFAULT 0,
    copied       bigint NOT NULL DEFAULT 0,
    -- The legacy rows at the last count.
    total        bigint NOT NULL,
    started_at   timestamptz NOT NULL DEFAULT now(),
    verified_at  timestamptz,
    cut_over_at  timestamptz,
    rolled_back_at timestamptz,
    -- The legacy table's name while a view stands in for it.
    kept_name    text,
    -- The statements that build the log's indexes, while a large first copy goes without them.
    deferred_indexes text
);

-- Each event's legacy position, where the backfill gave it a new one.
CREATE TABLE renumbered (
    position     bigint PRIMARY KEY,
    old_position bigint
);

-- The events that a rollback dealt with. The table's row is only a likeness of such an event, so later
-- copies compare the row with its digest. An event with no digest was left in the log, for the reason given.
CREATE TABLE returned (
    position bigint PRIMARY KEY,
    digest   bytea,
    -- The unmapped columns as the table filled them in.
    extra    json,
    reason   text
);

-- Where legacy rows were inserted during a cutover. NULL stands for an update or a delete.
-- Unlogged, because a crash also ends the cutover.
CREATE UNLOGGED TABLE captured (tid tid);

-- The trigger that fills it. Its argument is an advisory lock that the cutover holds, so a trigger left
-- behind by a killed cutover does nothing.
-- +goose StatementBegin
CREATE FUNCTION capture_legacy_write() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF NOT pg_try_advisory_xact_lock_shared(TG_ARGV[0]::bigint) THEN
        INSERT INTO captured VALUES (CASE WHEN TG_OP = 'INSERT' THEN NEW.ctid END);
    END IF;
    RETURN NULL;
END
$$;
-- +goose StatementEnd
REVOKE ALL ON FUNCTION capture_legacy_write FROM PUBLIC;

-- The trigger that a cutover leaves on the legacy table.
-- +goose StatementBegin
CREATE FUNCTION refuse_legacy_write() RETURNS trigger
LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION '%.% takes no writes: its events have moved to the log in schema %',
        TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0]
        USING ERRCODE = 'object_not_in_prerequisite_state', HINT = 'Append through Tributary''s streams package.';
END
$$;
-- +goose StatementEnd
