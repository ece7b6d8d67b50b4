-- Inserts an event's row into the table that has its stream.
CREATE OR REPLACE FUNCTION write_row(event events) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    began  timestamptz := clock_timestamp();
    stream text COLLATE "C" := substr(event.tags[1], length('stream:') + 1);
    home   record;
BEGIN
    IF cardinality(event.versions) > 1 THEN
        RAISE SQLSTATE 'TR005' USING MESSAGE = 'the event is in several streams, and a row is in one',
            HINT = 'give each stream an event of its own';
    END IF;
    SELECT n, prefix, followed INTO home FROM bridged_tables WHERE starts_with(stream, prefix)
    ORDER BY prefix DESC LIMIT 1;
    IF NOT FOUND THEN
        RAISE SQLSTATE 'TR005' USING MESSAGE = 'no table has that stream',
            HINT = (SELECT 'begin its id with ' || string_agg(to_json(prefix)::text, ' or ' ORDER BY n)
                           || ', or give the event no stream' FROM bridged_tables);
    ELSIF NOT home.followed THEN
        RAISE SQLSTATE 'TR005' USING MESSAGE = 'its table is still joining the log',
            HINT = 'wait for backfill bridge to end, or run it again';
    END IF;
    EXECUTE format('SELECT bridge_insert_%s($1, $2, $3, $4, $5, $6, $7, $8, $9)', home.n)
    USING 'stream:' || substr(stream, length(home.prefix) + 1), event.versions[1], event.type, event.id,
          event.data, event.metadata, event.occurred_at, event.recorded_at, event.tags;
    IF NOT claim_row(event, began) THEN
        RAISE SQLSTATE 'TR005' USING
            MESSAGE = 'its row does not read back with the same stream, version and type, or --where leaves it out',
            HINT = 'give the event values that the mapping gives back, '
                   'or other columns theirs with backfill bridge --fill';
    END IF;
END
$$;
