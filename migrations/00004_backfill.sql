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
    cut_over_at  timestamptz
);

-- Each event's legacy position, where the backfill gave it a new one.
CREATE TABLE renumbered (
    position     bigint PRIMARY KEY,
    old_position bigint
);

-- The trigger that a cutover puts on the legacy table.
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
