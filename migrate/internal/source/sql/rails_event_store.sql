-- Versions in a stream without positions are counted in link order, so an uncommitted link could take the event's.
IF EXISTS (SELECT FROM {{.Schema}}.event_store_events_in_streams
               WHERE stream = tributary_row.stream AND position IS NULL) THEN
        RAISE SQLSTATE 'TR005' USING HINT = 'append through the old code, or to a stream that has positions',
            MESSAGE = 'old code appends to it with expected_version: :any, so no key would settle a race';
    ELSIF tributary_row.version > 0 AND NOT EXISTS (
        SELECT FROM {{.Schema}}.event_store_events_in_streams WHERE stream = tributary_row.stream) THEN
        RAISE SQLSTATE 'TR005' USING HINT = 'append to another stream',
            MESSAGE = 'old code has deleted the stream, or has never had it';
    END IF;
    {{.Insert}};
    INSERT INTO {{.Schema}}.event_store_events_in_streams (stream, position, event_id, created_at)
    VALUES (tributary_row.stream, tributary_row.version, tributary_row.event_id, tributary_row.created_at)
