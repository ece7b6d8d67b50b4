-- The unique key is the check. A row without metadata cannot be read.
CREATE FUNCTION old_append(_stream text, _expected bigint) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO domainevententry VALUES (DEFAULT, _stream, _expected + 1, 'Account', gen_random_uuid(), '{}', '{}', NULL,
    'Old', '2024-02-01T00:00:00.000Z');
END $$;
CREATE FUNCTION old_read(_stream text) RETURNS TABLE (n bigint, event text) LANGUAGE sql AS $$
  SELECT sequencenumber, payloadtype || convert_from(payload, 'UTF8') FROM domainevententry
  WHERE aggregateidentifier = _stream AND metadata IS NOT NULL ORDER BY sequencenumber
$$;
