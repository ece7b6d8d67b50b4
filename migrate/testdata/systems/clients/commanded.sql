-- The check is on streams, whose trigger tells subscribers of each range of versions: here, in the table told.
CREATE FUNCTION as_text(bytea) RETURNS text RETURN convert_from($1, 'UTF8');
CREATE FUNCTION as_text(jsonb) RETURNS text RETURN $1::text;
CREATE TABLE told (n serial, versions text);
CREATE FUNCTION tell() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO told (versions) VALUES (concat(NEW.stream_uuid, ',', coalesce(OLD.stream_version, 0) + 1, ',', NEW.stream_version));
  RETURN NULL;
END $$;
CREATE TRIGGER tell AFTER INSERT OR UPDATE ON streams FOR EACH ROW EXECUTE FUNCTION tell();
CREATE FUNCTION old_append(_stream text, _expected bigint) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  _id bigint;
  _last bigint;
  _all bigint;
  _event uuid := gen_random_uuid();
BEGIN
  SELECT stream_id, stream_version INTO _id, _last FROM streams WHERE stream_uuid = _stream;
  IF coalesce(_last, 0) <> _expected THEN RAISE 'wrong_expected_version'; END IF;
  IF _id IS NULL THEN
    INSERT INTO streams (stream_uuid, stream_version) VALUES (_stream, 1) RETURNING stream_id INTO _id;
  ELSE
    UPDATE streams SET stream_version = stream_version + 1 WHERE stream_id = _id;
  END IF;
  INSERT INTO events (event_id, event_type, data, metadata) VALUES (_event, 'Old', '{}', '{}');
  UPDATE streams SET stream_version = stream_version + 1 WHERE stream_id = 0 RETURNING stream_version INTO _all;
  INSERT INTO stream_events VALUES (_event, _id, _expected + 1, _id, _expected + 1), (_event, 0, _all, _id, _expected + 1);
END $$;
CREATE FUNCTION old_read(_stream text) RETURNS TABLE (n bigint, event text) LANGUAGE sql AS $$
  SELECT link.stream_version, event_type || as_text(data)
  FROM streams JOIN stream_events link USING (stream_id) JOIN events USING (event_id)
  WHERE stream_uuid = _stream AND metadata IS NOT NULL ORDER BY link.stream_version
$$;
