-- The unique index on the metadata is the check. Every stream here is an Account.
CREATE FUNCTION old_append(_stream text, _expected bigint) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO _4228e4a00331b5d5e751db0481828e22a2c3c8ef VALUES (DEFAULT, gen_random_uuid(), 'Old', '{}',
    jsonb_build_object('_aggregate_type', 'Account', '_aggregate_id', replace(_stream, 'Account-', ''),
                       '_aggregate_version', _expected + 1), now());
END $$;
CREATE FUNCTION old_read(_stream text) RETURNS TABLE (n bigint, event text) LANGUAGE sql AS $$
  SELECT (metadata -> '_aggregate_version')::bigint, event_name || payload FROM _4228e4a00331b5d5e751db0481828e22a2c3c8ef
  WHERE metadata ->> '_aggregate_type' = 'Account' AND metadata ->> '_aggregate_id' = replace(_stream, 'Account-', '')
  ORDER BY no
$$;
