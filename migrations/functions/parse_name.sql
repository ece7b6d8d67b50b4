-- A 'type' or a 'tag', checked as internal/limits/text.go does.
CREATE OR REPLACE FUNCTION parse_name(value json, kind text) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
    name text := parse_string(value, 'a ' || kind);
    size integer := octet_length(convert_to(name, 'UTF8'));
BEGIN
    IF name IS NULL OR name = '' THEN
        PERFORM invalid_input(format('the %s is empty; give one', kind));
    ELSIF kind = 'tag' AND name = 'stream:' THEN
        PERFORM invalid_input('the stream id is empty; give one');
    ELSIF kind = 'type' AND name = '$tributary-link' THEN
        PERFORM invalid_input('the type "$tributary-link" is the log''s own; give another');
    ELSIF size > 1024 THEN
        PERFORM within_limit(
            format('%s %s...', kind, to_json(left(name, 40))), size, 'bytes', 1024, 'shorten or hash it');
    END IF;
    RETURN name;
END
$$;
