
-- The table in which a bridged table's events are linked into further streams, quoted, if it has one.
ALTER TABLE bridged_tables ADD links text;

-- What a reader gets at a position: see functions/entries.sql.
CREATE TYPE entry AS (
    position bigint, id uuid, type text COLLATE "C", tags text[] COLLATE "C", versions bigint[],
    occurred_at timestamptz, recorded_at timestamptz, data bytea, metadata bytea, extra json, size bigint,
    link_to bigint);
GRANT USAGE ON TYPE entry TO PUBLIC;

-- See functions/match_step.sql.
CREATE TYPE search_step AS (hits bigint[], reached bigint);
GRANT USAGE ON TYPE search_step TO PUBLIC;
