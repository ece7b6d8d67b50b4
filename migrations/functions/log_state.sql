-- What a group of appends begins from. versions has each stream's last version, or NULL for one with no events,
-- which counts as being at the version empty.
CREATE OR REPLACE FUNCTION log_state(
    streams text[], OUT recorded timestamptz, OUT writable boolean, OUT has_rules boolean, OUT bridged boolean,
    OUT head bigint, OUT empty bigint, OUT versions bigint[])
LANGUAGE plpgsql AS $$
BEGIN
    SELECT clock_timestamp(), store.writable, store.has_rules, store.bridged,
           greatest(position_floor, (SELECT position FROM events ORDER BY position DESC LIMIT 1)), first_version - 1,
           ARRAY(SELECT (SELECT version FROM tags WHERE tag = stream ORDER BY position DESC LIMIT 1)
                 FROM unnest(streams) stream)
    INTO STRICT recorded, writable, has_rules, bridged, head, empty, versions FROM store WHERE require_whole('events');
END
$$;
