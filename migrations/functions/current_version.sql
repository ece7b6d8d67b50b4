-- stream_version, as the library of schema 7 calls it. This can go once oldest_library is past 7.
CREATE OR REPLACE FUNCTION current_version(stream text) RETURNS bigint
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    IF behind() THEN
        PERFORM refuse_old_library();
    END IF;
    RETURN (stream_version(stream, 9223372036854775807)).version;
END
$$;
