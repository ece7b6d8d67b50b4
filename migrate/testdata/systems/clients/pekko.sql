-- The primary key is the check.
CREATE FUNCTION old_append(_stream text, _expected bigint) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO event_journal (persistence_id, sequence_number, writer, write_timestamp, adapter_manifest,
    event_ser_id, event_ser_manifest, event_payload)
  VALUES (_stream, _expected + 1, gen_random_uuid(), 1706745600000, '', 31, 'Old', '{}');
END $$;
CREATE FUNCTION old_read(_stream text) RETURNS TABLE (n bigint, event text) LANGUAGE sql AS $$
  SELECT sequence_number, event_ser_manifest || encode(event_payload, 'escape') FROM event_journal
  WHERE persistence_id = _stream AND NOT deleted ORDER BY sequence_number
$$;
