-- A UUID of version 7, as Go makes them. Those rise with time, which keeps their index compact.
CREATE OR REPLACE FUNCTION new_event_id() RETURNS uuid
LANGUAGE plpgsql AS $$
BEGIN
    RETURN lpad(to_hex((date_part('epoch', clock_timestamp()) * 1000)::bigint), 12, '0') || '7'
        || substr(replace(gen_random_uuid()::text, '-', ''), 14);
END
$$;
