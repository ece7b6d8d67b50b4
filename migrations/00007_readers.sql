-- +goose Up
-- For those who follow the log, or look inside it.

-- Wakes listeners at commit. NOTIFY makes a server's commits take turns, so it is sent only while a
-- listener holds the advisory lock. Without one, the writer holds that lock, and a new listener waits for it.
-- +goose StatementBegin
CREATE FUNCTION announce() RETURNS boolean
LANGUAGE plpgsql AS $$
BEGIN
    IF pg_try_advisory_xact_lock(1953655138, 'gate'::regclass::integer) THEN
        RETURN false;
    END IF;
    PERFORM pg_notify('tributary_' || 'gate'::regclass::oid, '');
    RETURN true;
END
$$;
-- +goose StatementEnd

-- Makes this session a listener, if it can be one. client_pid is the process id that the client was
-- told on connecting; behind a pooler it is not this backend's, and the session is not the client's to keep.
-- A transaction that has notified cannot be prepared, so where two-phase commit is on, nobody listens.
-- +goose StatementBegin
CREATE FUNCTION listen(client_pid bigint) RETURNS boolean
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF client_pid <> pg_backend_pid() OR pg_is_in_recovery() OR current_setting('max_prepared_transactions') <> '0' THEN
        RETURN false;
    END IF;
    PERFORM pg_advisory_lock_shared(1953655138, 'gate'::regclass::integer);
    EXECUTE format('LISTEN %I', 'tributary_' || 'gate'::regclass::oid);
    RETURN true;
END
$$;
-- +goose StatementEnd

-- Named consumers. A batch locks the row, and commits the position with its handler's writes.
CREATE TABLE consumers (
    name        text PRIMARY KEY,
    position    bigint NOT NULL,
    -- The active instance, which others replace once its lease has ended.
    instance    uuid,
    lease_until timestamptz NOT NULL DEFAULT '-infinity',
    failure     text
) WITH (fillfactor = 20);

-- For ad-hoc queries. data and metadata are NULL where the bytes are not JSON that jsonb takes.
CREATE VIEW log AS
SELECT position, id, type, tags,
       CASE WHEN versions <> '{}' THEN substr(tags[1], 8) END AS stream, versions[1] AS version,
       decode_as(data, NULL::jsonb) AS data, decode_as(metadata, NULL::jsonb) AS metadata,
       data AS raw_data, metadata AS raw_metadata, extra, occurred_at, recorded_at
FROM whole_events;
