-- A write reads the version under a lock on the category. With no expected version, it takes the next.
CREATE FUNCTION old_append(_stream text, _expected bigint) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  _last bigint;
BEGIN
  PERFORM pg_advisory_xact_lock(left('x' || md5(split_part(_stream, '-', 1)), 17)::bit(64)::bigint);
  SELECT coalesce(max(position), -1) INTO _last FROM message_store.messages WHERE stream_name = _stream;
  IF _last <> _expected THEN RAISE 'Wrong expected version'; END IF;
-- A test can hold the write here.
  PERFORM pg_advisory_xact_lock_shared(1, 1);
  INSERT INTO message_store.messages (stream_name, position, type, data) VALUES (_stream, _last + 1, 'Old', '{}');
END $$;
CREATE FUNCTION old_read(_stream text) RETURNS TABLE (n bigint, event text) LANGUAGE sql AS $$
  SELECT position, type || data FROM message_store.messages WHERE stream_name = _stream ORDER BY position
$$;
