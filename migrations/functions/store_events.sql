-- Inserts accepted events and their tags. It returns what is then left to store: NULL.
CREATE OR REPLACE FUNCTION store_events(accepted new_event[], payloads bytea, recorded timestamptz)
RETURNS new_event[] LANGUAGE plpgsql AS $$
BEGIN
    WITH stored AS (
        INSERT INTO events (position, id, occurred_at, recorded_at, append_size, type, tags, versions, data, metadata)
        SELECT position, id, coalesce(occurred_at, recorded), recorded, coalesce(append_size, 0), type, tags,
               coalesce(versions, '{}'), substr(payloads, data_at, data_size),
               substr(payloads, metadata_at, metadata_size)
        FROM unnest(accepted)
        RETURNING position, type, tags, versions)
    INSERT INTO tags (tag, version, position, type)
    SELECT unnest(tags), unnest(versions), position, type FROM stored;
    RETURN NULL;
END
$$;
