-- Inserts accepted events and their tags. It returns what is then left to store: NULL.
-- Where there are rules, own says how many tags its writer gave to each event after the position head.
CREATE OR REPLACE FUNCTION store_events(
    accepted new_event[], payloads bytea, recorded timestamptz, own integer[], head bigint)
RETURNS new_event[] LANGUAGE plpgsql AS $$
BEGIN
    WITH stored AS (
        INSERT INTO events (position, id, occurred_at, recorded_at, append_size, type, tags, versions, data, metadata,
                            given_tags)
        SELECT position, id, coalesce(occurred_at, recorded), recorded, coalesce(append_size, 0), type, tags,
               coalesce(versions, '{}'), substr(payloads, data_at, data_size),
               substr(payloads, metadata_at, metadata_size), coalesce(own[position - head], cardinality(tags))
        FROM unnest(accepted)
        RETURNING position, type, tags, versions)
    INSERT INTO tags (tag, version, position, type)
    SELECT unnest(tags), unnest(versions), position, type FROM stored;
    RETURN NULL;
END
$$;
