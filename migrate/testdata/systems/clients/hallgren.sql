-- The check is on the highest version. Every stream here is an Account.
CREATE FUNCTION old_append(_stream text, _expected bigint) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  _id text := replace(_stream, 'Account-', '');
BEGIN
  IF (SELECT coalesce(max(version), 0) FROM events WHERE id = _id AND type = 'Account') <> _expected THEN
    RAISE 'concurrency error';
  END IF;
  INSERT INTO events VALUES (DEFAULT, _id, _expected + 1, 'Old', 'Account', '2024-02-01T00:00:00Z', '{}', 'null');
END $$;
CREATE FUNCTION old_read(_stream text) RETURNS TABLE (n bigint, event text) LANGUAGE sql AS $$
  SELECT version, reason || convert_from(data, 'UTF8') FROM events
  WHERE id = replace(_stream, 'Account-', '') AND type = 'Account' AND timestamp LIKE '____-__-__T%' ORDER BY version
$$;
