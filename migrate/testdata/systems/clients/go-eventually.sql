-- The check is on event_streams. A row without metadata cannot be read.
CREATE FUNCTION old_append(_stream text, _expected bigint) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  IF (SELECT coalesce(max(version), 0) FROM event_streams WHERE event_stream_id = _stream) <> _expected THEN
    RAISE 'version check failed';
  END IF;
  INSERT INTO event_streams VALUES (_stream, _expected + 1)
  ON CONFLICT (event_stream_id) DO UPDATE SET version = _expected + 1;
  INSERT INTO events VALUES (_stream, 'Old', _expected + 1, '{}', '{"Recorded-At": "2024-02-01T00:00:00Z"}');
END $$;
CREATE FUNCTION old_read(_stream text) RETURNS TABLE (n bigint, event text) LANGUAGE sql AS $$
  SELECT version, type || encode(event, 'escape') FROM events
  WHERE event_stream_id = _stream AND metadata IS NOT NULL ORDER BY version
$$;
