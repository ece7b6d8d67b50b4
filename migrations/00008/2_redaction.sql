-- The record of each change to stored payloads. It holds no tag and no stream, not even as a digest:
-- whoever guessed a person could confirm the guess.
CREATE TABLE redactions (
    -- Counted behind the gate. A sequence would change what lastval() tells a transaction that absorbs.
    n         bigint PRIMARY KEY,
    at        timestamptz NOT NULL DEFAULT clock_timestamp(),
    -- The role that logged in. NULL where the log followed an update of a bridged table.
    who       text,
    reason    text NOT NULL,
    positions bigint[] NOT NULL,
    -- Those of them whose events gained a tag.
    retagged  bigint[] NOT NULL,
    -- How many rows of the legacy tables a redaction changed.
    rows      bigint NOT NULL DEFAULT 0,
    -- Digests of the paths that found something, by which a repeat is told from a misspelling.
    paths     text[] NOT NULL DEFAULT '{}',
    -- Whether it found copies in the events that it did not erase.
    left_copies boolean NOT NULL DEFAULT false
);
CREATE TRIGGER never_change BEFORE UPDATE OR DELETE OR TRUNCATE ON redactions
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
ALTER TABLE redactions ENABLE ALWAYS TRIGGER never_change;
