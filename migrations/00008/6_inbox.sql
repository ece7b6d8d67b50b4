-- Where a session that finds the gate taken leaves its appends for the next holder: see functions/share_group.sql.
-- Each session updates its one row, which has room on its page, so the table needs no vacuum to stay small.
-- Unlogged, because a crash ends those sessions too.
CREATE UNLOGGED TABLE inbox (
    pid       integer PRIMARY KEY,
    sender    text NOT NULL,
    posted_at timestamptz NOT NULL,
    -- These two are NULL once the group has been served or withdrawn.
    request   request_group,
    payloads  bytea,
    answer    json
) WITH (fillfactor = 30, autovacuum_vacuum_threshold = 0);
ALTER TABLE inbox ALTER request SET STORAGE PLAIN, ALTER payloads SET STORAGE PLAIN, ALTER answer SET STORAGE PLAIN;
