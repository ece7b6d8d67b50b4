-- An insert is tried last, since even one that meets a conflict uses up a stream_id.
UPDATE {{.Schema}}.streams SET version = tributary_row.stream_position
    WHERE stream_name = tributary_row.stream_name AND version < tributary_row.stream_position
    RETURNING stream_id INTO tributary_row.stream_id;
    IF NOT FOUND THEN
        INSERT INTO {{.Schema}}.streams (stream_name, version)
        VALUES (tributary_row.stream_name, tributary_row.stream_position)
        ON CONFLICT (stream_name) DO NOTHING RETURNING stream_id INTO tributary_row.stream_id;
    END IF;
    IF NOT FOUND THEN
        {{template "head_is_past"}}
    END IF;
    {{.Insert}}
