-- Inserts an event's row into the bridged table.
CREATE OR REPLACE FUNCTION write_row(event events) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    began timestamptz := clock_timestamp();
BEGIN
    IF cardinality(event.versions) > 1 THEN
        RAISE SQLSTATE 'TR005' USING MESSAGE = 'the event is in several streams, and a row is in one',
            HINT = 'give each stream an event of its own';
    END IF;
    PERFORM bridge_insert(event.tags[1], event.versions[1], event.type, event.id, event.data, event.metadata,
                          event.occurred_at, event.recorded_at, event.tags);
    IF NOT claim_row(event, began) THEN
        RAISE SQLSTATE 'TR005' USING MESSAGE = 'its row does not read back with the same stream, version and type',
            HINT = 'give the event values that the mapping gives back, '
                   'or other columns theirs with backfill bridge --fill';
    END IF;
END
$$;
