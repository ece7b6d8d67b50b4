-- A group from its JSON. jsonb is the faster way, but holds only 256 MB.
CREATE OR REPLACE FUNCTION parse_group(request text) RETURNS request_group
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    RETURN CASE WHEN octet_length(request) < 64000000 THEN jsonb_populate_record(NULL::request_group, request::jsonb)
                ELSE json_populate_record(NULL::request_group, request::json) END;
END
$$;
