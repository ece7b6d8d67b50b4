-- The bytes of an event's 'data' or 'metadata': a JSON value's own text, or what a string in base64 holds.
CREATE OR REPLACE FUNCTION parse_payload(value json, base64 json, name text) RETURNS bytea
LANGUAGE plpgsql AS $$
DECLARE
    bytes bytea;
BEGIN
    IF base64 IS NULL THEN
        bytes := convert_to(value::text, 'UTF8');
    ELSIF value IS NULL THEN
        bytes := decode(parse_string(base64, name || '_base64'), 'base64');
    ELSE
        PERFORM invalid_input(format('it has both %1$s and %1$s_base64; give one', name));
    END IF;
    IF length(bytes) > 64 << 20 THEN
        PERFORM within_limit(
            'its ' || name, length(bytes), 'bytes', 64 << 20, 'store large content elsewhere and refer to it');
    END IF;
    RETURN bytes;
END
$$;
