-- The primary key is the check. The lock makes rows commit in the order of their notification_id.
CREATE FUNCTION old_append(_stream text, _expected bigint) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  LOCK TABLE stored_events IN EXCLUSIVE MODE;
  INSERT INTO stored_events VALUES (_stream::uuid, _expected + 1, 'Old', '{}');
END $$;
CREATE FUNCTION old_read(_stream text) RETURNS TABLE (n bigint, event text) LANGUAGE sql AS $$
  SELECT originator_version, topic || encode(state, 'escape') FROM stored_events
  WHERE originator_id = _stream::uuid ORDER BY originator_version
$$;
