-- +goose Up
-- The streams in which old SQL has skipped versions, or written under a stale snapshot. See functions/append_row.sql.
-- Unlogged, because it only serves open snapshots, and a crash ends those.
CREATE UNLOGGED TABLE skipped (tag text COLLATE "C" PRIMARY KEY);
