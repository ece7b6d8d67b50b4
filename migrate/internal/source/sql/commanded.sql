-- Each head moves in one statement, since its trigger tells subscribers of the versions in between. Stream 0 is $all.
DECLARE
        tributary_stream  bigint;
        tributary_deleted timestamptz;
        tributary_number  bigint;
    BEGIN
        UPDATE {{.Schema}}.streams SET stream_version = tributary_row.stream_version
        WHERE stream_uuid = tributary_row.stream_uuid AND stream_version < tributary_row.stream_version
        RETURNING stream_id, deleted_at INTO tributary_stream, tributary_deleted;
        IF NOT FOUND THEN
            INSERT INTO {{.Schema}}.streams (stream_uuid, stream_version)
            VALUES (tributary_row.stream_uuid, tributary_row.stream_version)
            ON CONFLICT (stream_uuid) DO NOTHING RETURNING stream_id INTO tributary_stream;
        END IF;
        IF tributary_stream IS NULL THEN
            {{template "head_is_past"}}
        ELSIF tributary_deleted IS NOT NULL THEN
            RAISE SQLSTATE 'TR005' USING MESSAGE = 'the stream is deleted',
                HINT = 'append to another stream, as old code would have to';
        END IF;
        {{.Insert}};
        UPDATE {{.Schema}}.streams SET stream_version = stream_version + 1 WHERE stream_id = 0
        RETURNING stream_version INTO tributary_number;
        INSERT INTO {{.Schema}}.stream_events
            (event_id, stream_id, stream_version, original_stream_id, original_stream_version)
        SELECT tributary_row.event_id, link.*, tributary_stream, tributary_row.stream_version
        FROM (VALUES (tributary_stream, tributary_row.stream_version), (0, tributary_number)) link;
    END
