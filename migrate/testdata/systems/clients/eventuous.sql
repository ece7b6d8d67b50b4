-- The check is on streams, and a read also stops at the version there.
CREATE FUNCTION old_append(_stream text, _expected bigint) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  _id integer;
  _last integer;
BEGIN
  SELECT stream_id, version INTO _id, _last FROM eventuous.streams WHERE stream_name = _stream;
  IF coalesce(_last, -1) <> _expected THEN RAISE 'WrongExpectedVersion'; END IF;
  IF _id IS NULL THEN
    INSERT INTO eventuous.streams (stream_name) VALUES (_stream) RETURNING stream_id INTO _id;
  END IF;
  INSERT INTO eventuous.messages VALUES (gen_random_uuid(), 'Old', _id, _expected + 1, DEFAULT, '{}', NULL, now());
  UPDATE eventuous.streams SET version = _expected + 1 WHERE stream_id = _id;
END $$;
CREATE FUNCTION old_read(_stream text) RETURNS TABLE (n bigint, event text) LANGUAGE sql AS $$
  SELECT stream_position, message_type || json_data FROM eventuous.streams JOIN eventuous.messages USING (stream_id)
  WHERE stream_name = _stream AND stream_position <= version AND message_id IS NOT NULL ORDER BY global_position
$$;
