-- The check is on mt_streams. Under conjoined tenancy, the tests put the tenant red before a stream id.
CREATE FUNCTION old_append(_stream text, _expected bigint) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  _id mt_streams.id%TYPE := replace(_stream, 'red-', '');
  _tenant text := coalesce(substring(_stream FROM '^red'), '*DEFAULT*');
BEGIN
  IF _expected = 0 THEN
    INSERT INTO mt_streams (id, version, tenant_id) VALUES (_id, 1, _tenant);
  ELSE
    UPDATE mt_streams SET version = version + 1 WHERE id = _id AND tenant_id = _tenant AND version = _expected;
    IF NOT FOUND THEN RAISE 'unexpected version'; END IF;
  END IF;
  INSERT INTO mt_events (seq_id, id, stream_id, version, data, type, tenant_id)
  VALUES (nextval('mt_events_sequence'), gen_random_uuid(), _id, _expected + 1, '{}', 'Old', _tenant);
END $$;
CREATE FUNCTION old_read(_stream text) RETURNS TABLE (n bigint, event text) LANGUAGE sql AS $$
  SELECT version, type || data FROM mt_events e
  WHERE stream_id::text = replace(_stream, 'red-', '') AND NOT is_archived AND to_jsonb(e) ->> 'bdata' IS NULL
    AND tenant_id = coalesce(substring(_stream FROM '^red'), '*DEFAULT*') ORDER BY version
$$;
