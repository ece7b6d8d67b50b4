SET LOCAL tributary.amend = on;
SELECT {{.Log}}.inbox_tidy();
-- So that a constraint refuses the statement at fault, also in a rehearsal.
SET CONSTRAINTS ALL IMMEDIATE;
-- tag is the first stream's. in_table is set if the event may have a row, and id only if that row came late.
CREATE TEMP TABLE tributary_chosen (
    position bigint PRIMARY KEY, tag text COLLATE "C", version bigint, id uuid, in_table boolean) ON COMMIT DROP;
CREATE INDEX ON tributary_chosen (tag, version);
CREATE TEMP TABLE tributary_streams (tag text) ON COMMIT DROP
