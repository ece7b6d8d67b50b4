-- The check is on emt_streams. The tests put the partition blue before a stream id.
CREATE FUNCTION old_append(_stream text, _expected bigint) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  _id text := replace(_stream, 'blue-', '');
  _partition text := coalesce(substring(_stream FROM '^blue'), 'emt:default');
BEGIN
  IF _expected = 0 THEN
    INSERT INTO emt_streams VALUES (_id, 1, _partition, 'account', '{}', false);
  ELSE
    UPDATE emt_streams SET stream_position = _expected + 1
    WHERE (stream_id, stream_position, partition, is_archived) = (_id, _expected, _partition, false);
    IF NOT FOUND THEN RAISE 'no success'; END IF;
  END IF;
  INSERT INTO emt_messages (stream_id, stream_position, partition, message_data, message_metadata,
    message_schema_version, message_type, message_id, transaction_id)
  VALUES (_id, _expected + 1, _partition, '{}', '{}', '''1''', 'Old', gen_random_uuid(), pg_current_xact_id());
END $$;
CREATE FUNCTION old_read(_stream text) RETURNS TABLE (n bigint, event text) LANGUAGE sql AS $$
  SELECT stream_position, message_type || message_data FROM emt_messages
  WHERE stream_id = replace(_stream, 'blue-', '') AND NOT is_archived
    AND partition = coalesce(substring(_stream FROM '^blue'), 'emt:default') ORDER BY stream_position
$$;
