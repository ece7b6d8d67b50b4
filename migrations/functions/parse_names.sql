-- The first occurrences in a list of the kind 'type' or 'tag'. given and bytes measure the whole list, for the limits.
CREATE OR REPLACE FUNCTION parse_names(
    list json, kind text, most integer, OUT names text[], OUT given integer, OUT bytes bigint)
LANGUAGE plpgsql AS $$
DECLARE
    name text;
BEGIN
    names := '{}';
    given := 0;
    bytes := 0;
    IF list IS NULL THEN
        RETURN;
    ELSIF json_typeof(list) <> 'array' THEN
        PERFORM invalid_input(format('%ss is a JSON %s; give an array of strings', kind, json_typeof(list)));
    END IF;
    given := within_limit('it', json_array_length(list), kind || 's', most, 'keep those that queries need');
    FOR name IN SELECT parse_name(value, kind) FROM json_array_elements(list) LOOP
        names := array_append(names, name);
        bytes := bytes + octet_length(convert_to(name, 'UTF8'));
    END LOOP;
    IF given > 1 THEN
        names := ARRAY(SELECT n FROM unnest(names) WITH ORDINALITY l(n, place) GROUP BY n ORDER BY min(place));
    END IF;
END
$$;
