-- The unique key is the check. A row without metadata cannot be read.
CREATE FUNCTION old_append(_stream text, _expected bigint) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO domain_event_entry VALUES (nextval('domain_event_entry_seq'), _stream, _expected + 1, 'Account',
    gen_random_uuid(), '{}', '{}', NULL, 'Old', '2024-02-01T00:00:00.000Z');
END $$;
CREATE FUNCTION old_read(_stream text) RETURNS TABLE (n bigint, event text) LANGUAGE sql AS $$
  SELECT sequence_number, payload_type || convert_from(payload, 'UTF8') FROM domain_event_entry
  WHERE aggregate_identifier = _stream AND meta_data IS NOT NULL ORDER BY sequence_number
$$;
