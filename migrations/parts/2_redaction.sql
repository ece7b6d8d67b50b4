
-- The record of each change to stored payloads. It holds no path and no tag, since those can name a person.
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
    rows      bigint NOT NULL DEFAULT 0
);
CREATE TRIGGER never_change BEFORE UPDATE OR DELETE OR TRUNCATE ON redactions
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
ALTER TABLE redactions ENABLE ALWAYS TRIGGER never_change;
