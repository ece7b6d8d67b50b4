-- What read_events gives: the columns of the view log, and three more. It can gain columns at its end.
CREATE TYPE log_row AS (
    position bigint, id uuid, type text COLLATE "C", tags text[] COLLATE "C", stream text COLLATE "C", version bigint,
    data jsonb, metadata jsonb, raw_data bytea, raw_metadata bytea, extra json,
    occurred_at timestamptz, recorded_at timestamptz, versions jsonb, link_to bigint, head bigint);
GRANT USAGE ON TYPE log_row TO PUBLIC;

-- Tells steps/grant.sql that these are about to be created.
SELECT set_config('tributary.new_entry_points', '{append_events, read_events}', false);
