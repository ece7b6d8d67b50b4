-- +goose Up
-- From here on a migration changes only tables, views and types. The functions are in functions/.
-- This one goes on in the folder 00008/.

-- Running programs take these tables in every order, so any wait for one while holding another can be a deadlock.
-- So this takes them together and first, and lets go long before the server would fail somebody for that.
-- +goose StatementBegin
DO $$
DECLARE
    patience constant text := current_setting('lock_timeout');
    deadline constant timestamptz := clock_timestamp() + interval '1 min';
BEGIN
    PERFORM set_config('lock_timeout', '25ms', true);
    LOOP
        BEGIN
            LOCK TABLE gate, events, store, tag_rules IN ACCESS EXCLUSIVE MODE;
            EXIT;
        EXCEPTION WHEN lock_not_available THEN
            IF clock_timestamp() > deadline THEN
                RAISE;
            END IF;
        END;
        PERFORM pg_sleep(0.025);
    END LOOP;
    PERFORM set_config('lock_timeout', patience, true);
END
$$;
-- +goose StatementEnd

-- What append_group takes. expected and items are NULL if they are empty. Running programs send these in binary,
-- field by field, so a type that has been released can gain none.
-- Events and expectations refer to a stream by its index in the group's list of stream tags.

CREATE TYPE new_event AS (
    id            uuid,
    type          text,
    -- Its tags begin with its streams, in the same order.
    tags          text[],
    streams       integer[],
    occurred_at   timestamptz,
    -- Where these stand in the group's payloads, counted from 1. With no size they are NULL.
    data_at       integer,
    data_size     integer,
    metadata_at   integer,
    metadata_size integer,
    -- How many events its append has, on the first of them.
    append_size   integer,
    -- Filled in when it is accepted.
    position      bigint,
    versions      bigint[]
);

-- A version, or -1 (no stream), -2 (any), -4 (the stream exists).
CREATE TYPE expectation AS (stream integer, version bigint);

CREATE TYPE condition_item AS (types text[], tags text[], after bigint);

CREATE TYPE append_request AS (events new_event[], expected expectation[], items condition_item[]);

-- ids_seen is false if every id has just been made, and so cannot be in the log.
-- conditional is true if any append has a condition.
CREATE TYPE request_group AS (appends append_request[], streams text[], ids_seen boolean, conditional boolean);

-- The answer to one append. functions/append_group.sql says what the fields mean.
CREATE TYPE verdict AS (outcome text, at bigint, culprit integer, versions bigint[], positions bigint[]);

GRANT USAGE ON TYPE new_event, expectation, condition_item, append_request, request_group, verdict TO PUBLIC;

-- The streams in which old SQL has skipped versions, or written under a stale snapshot. See functions/append_row.sql.
-- Unlogged, because it only serves open snapshots, and a crash ends those.
CREATE UNLOGGED TABLE skipped (tag text COLLATE "C" PRIMARY KEY);

-- switch is what old SQL meets while the log is open, such as 'view' or 'fence'.
-- undo holds the statements that give the kept table its sequences back.
ALTER TABLE backfill ADD switch text, ADD undo text;
UPDATE backfill SET switch = CASE WHEN kept_name IS NULL THEN 'fence' ELSE 'view' END WHERE cut_over_at IS NOT NULL;

-- Where the log ended when it was last restored from a dump. A restore fills this view last: see
-- functions/require_whole.sql. It has no row until then, because this version is not yet recorded.
-- The function is only declared here, for the view's sake.
CREATE FUNCTION refuse_torn_dump() RETURNS boolean RETURN false;
CREATE MATERIALIZED VIEW restored AS
WITH tagged AS MATERIALIZED (SELECT coalesce(max(position), 0) AS last FROM tags)
SELECT position, now() AS at
FROM (SELECT coalesce((SELECT position FROM events ORDER BY position DESC LIMIT 1), 0) AS position) head
WHERE CASE WHEN NOT EXISTS (SELECT FROM tributary_version WHERE version_id = 8) THEN false
           WHEN (TABLE tagged) > position OR EXISTS (SELECT FROM events WHERE position > (TABLE tagged) AND tags <> '{}')
           THEN refuse_torn_dump()
           ELSE true END;
GRANT SELECT ON restored TO PUBLIC;

-- The bridge: the legacy table stays a table, and the log follows it. See functions/absorb.sql.

ALTER TABLE store ADD bridged boolean NOT NULL DEFAULT false;

-- The tables that a bridge has taken in. The first is the backfill's own, whose name and mapping stand there.
CREATE TABLE bridged_tables (
    -- Its generated functions end in this number.
    n            integer PRIMARY KEY,
    table_schema text NOT NULL,
    table_name   text NOT NULL,
    -- Only a hint, for a table that has been renamed.
    table_oid    oid NOT NULL,
    mapping      jsonb NOT NULL,
    -- What its stream ids begin with. One table may have none, and then has the streams that no other claims.
    prefix       text COLLATE "C" NOT NULL UNIQUE,
    -- The columns that its keys hold, and whether the mapping may leave rows out.
    key          text[] NOT NULL,
    filters      boolean NOT NULL,
    -- The table in which its events are linked into further streams, quoted, if it has one.
    links        text,
    -- The partitions whose rows are known, as family_of gives them.
    family       jsonb NOT NULL DEFAULT '{}',
    -- Set once the log has its history. Until then its new rows wait behind that, and readers wait for neither.
    followed     boolean NOT NULL DEFAULT false
);

-- The rows that the backfill command has found missing, and is absorbing in this order.
CREATE TABLE history (at timestamptz NOT NULL, place bigint NOT NULL, changes text NOT NULL, key jsonb NOT NULL);
CREATE INDEX history_in_order ON history (at, place);
ALTER TABLE history REPLICA IDENTITY FULL;

-- The rows that have been written and not yet absorbed. A key is some columns by name, and its table's number as "".
-- Old code inserts here, so nothing may fail or wait: no unique index, and no vacuum that locks the table to shrink it.
-- No sequence either, which would change what lastval() tells the application.
CREATE TABLE queue (
    xid      xid8 NOT NULL,
    noted_at timestamptz NOT NULL,
    -- The first letter of INSERT, UPDATE, DELETE or TRUNCATE; M if the row has moved on to another key;
    -- or ? if rows may have been missed.
    change   "char" NOT NULL,
    key      jsonb
) WITH (vacuum_truncate = false, autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 20000);
CREATE INDEX queue_by_time ON queue (noted_at);
CREATE INDEX queue_by_xid ON queue (xid, noted_at);
ALTER TABLE queue REPLICA IDENTITY FULL;

-- How far the queue has been absorbed: see functions/queue_start.sql. Its one row is replaced and never updated,
-- so that the index finds it before those that an old snapshot keeps.
CREATE TABLE queue_mark (
    n        bigint PRIMARY KEY,
    server   timestamptz NOT NULL,
    up_to    timestamptz NOT NULL,
    running  xid8[] NOT NULL,
    next_xid xid8 NOT NULL
) WITH (vacuum_truncate = false);

-- The rows of a bridged table that the log does not hold as they are.
CREATE TABLE strays (
    key_hash bytea PRIMARY KEY,
    key      jsonb NOT NULL,
    kind     text NOT NULL CHECK (kind IN ('set_aside', 'changed', 'gone')),
    stream   text,
    version  bigint,
    reason   text NOT NULL,
    since    timestamptz NOT NULL DEFAULT now()
);

-- A digest of the mapped content of the row that stands for an event from Go. Old code may change the rest.
ALTER TABLE returned ADD content bytea;

-- What absorb_rows found under one key. reason is why the log does not hold the row as it is. known is set if an event
-- has its version, same_row if that event came from this row, and fresh if the row has just become an event.
CREATE TYPE row_verdict AS (
    place bigint, stream text, version bigint, reason text, known boolean, same_row boolean, fresh boolean);
GRANT USAGE ON TYPE row_verdict TO PUBLIC;

-- What the generated function bridge_rows gives for a row. place is its key's among those asked for, and position its
-- own, if the table is numbered. problem is why the log cannot hold it.
CREATE TYPE mapped_row AS (
    place bigint, stream text COLLATE "C", tag text COLLATE "C", version bigint, type text COLLATE "C",
    data bytea, metadata bytea, position bigint, id uuid, occurred_at timestamptz, recorded_at timestamptz,
    extra json, verbatim jsonb, numbered boolean, problem text, digest bytea);
GRANT USAGE ON TYPE mapped_row TO PUBLIC;
