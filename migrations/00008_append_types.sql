-- +goose Up
-- From here on a migration changes only tables, views and types. The functions are in functions/.

-- What append_group takes, as JSON with these names. expected and items are left out if they are empty.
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
CREATE TYPE request_group AS (streams text[], appends append_request[], ids_seen boolean, conditional boolean);

-- The answer to one append. functions/append_group.sql says what the fields mean.
CREATE TYPE verdict AS (outcome text, at bigint, culprit integer, versions bigint[], positions bigint[]);

GRANT USAGE ON TYPE new_event, expectation, condition_item, append_request, request_group, verdict TO PUBLIC;
