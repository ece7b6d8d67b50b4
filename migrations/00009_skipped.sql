-- +goose Up
-- The streams in which old SQL has skipped versions, or written under a stale snapshot. See functions/append_row.sql.
-- Unlogged, because it only serves open snapshots, and a crash ends those.
CREATE UNLOGGED TABLE skipped (tag text COLLATE "C" PRIMARY KEY);

-- switch is what old SQL meets while the log is open, such as 'view' or 'fence'.
-- undo holds the statements that give the kept table its sequences back.
ALTER TABLE backfill ADD switch text, ADD undo text;
UPDATE backfill SET switch = CASE WHEN kept_name IS NULL THEN 'fence' ELSE 'view' END WHERE cut_over_at IS NOT NULL;
