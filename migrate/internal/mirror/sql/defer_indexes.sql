-- Stores the statements that build the indexes, and gives those that drop them.
WITH indexes AS (
    SELECT CASE WHEN c.oid IS NULL THEN format('DROP INDEX %s;', indexrelid::regclass)
                ELSE format('ALTER TABLE %s DROP CONSTRAINT %I;', indrelid::regclass, conname) END AS drop,
           CASE WHEN c.oid IS NULL THEN pg_get_indexdef(indexrelid) || ';'
                ELSE format('ALTER TABLE %s ADD CONSTRAINT %I %s;', indrelid::regclass, conname,
                            pg_get_constraintdef(c.oid)) END AS build
    FROM pg_index LEFT JOIN pg_constraint c ON conindid = indexrelid AND conrelid = indrelid
    WHERE indrelid = {{literal (.Log.Qualify "events")}}::regclass AND NOT indisprimary
       OR indrelid = {{literal (.Log.Qualify "tags")}}::regclass)
UPDATE {{.Log}}.backfill SET deferred_indexes = (SELECT string_agg(build, '') FROM indexes)
RETURNING (SELECT string_agg(drop, '') FROM indexes)
