-- The unique key of the links is the check.
CREATE FUNCTION as_text(bytea) RETURNS text RETURN convert_from($1, 'UTF8');
CREATE FUNCTION as_text(jsonb) RETURNS text RETURN $1::text;
CREATE FUNCTION old_append(_stream text, _expected bigint) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  _event uuid := gen_random_uuid();
BEGIN
  INSERT INTO event_store_events (event_id, event_type, data, metadata, created_at) VALUES (_event, 'Old', '{}', '{}', now());
  INSERT INTO event_store_events_in_streams VALUES (DEFAULT, _stream, _expected + 1, _event, now());
END $$;
CREATE FUNCTION old_read(_stream text) RETURNS TABLE (n bigint, event text) LANGUAGE sql AS $$
  SELECT position, event_type || as_text(data) FROM event_store_events_in_streams link JOIN event_store_events USING (event_id)
  WHERE stream = _stream AND metadata IS NOT NULL ORDER BY link.id
$$;
