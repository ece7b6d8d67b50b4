-- Finds the row that this transaction has inserted for an event since a time, and records it as a rollback would.
-- The queue tells where it is, whatever the table's own triggers did with it.
CREATE OR REPLACE FUNCTION claim_row(event events, since timestamptz) RETURNS boolean
LANGUAGE plpgsql SET enable_seqscan = off SET enable_bitmapscan = off AS $$
DECLARE
    own     xid8 := pg_current_xact_id();
    keys    jsonb[] := ARRAY(SELECT DISTINCT key FROM queue WHERE xid = own AND noted_at >= since);
    written record;
BEGIN
    SELECT * INTO written FROM bridge_rows(keys, true) r
    WHERE (r.tag, r.version, r.type) = (event.tags[1], event.versions[1], event.type) AND problem IS NULL;
    IF NOT FOUND THEN
        RETURN false;
    END IF;
    WITH noted AS (
        DELETE FROM queue WHERE xid = own AND noted_at >= since AND key = keys[written.place]
    ), numbered AS (
        INSERT INTO renumbered SELECT event.position, written.position WHERE written.numbered)
    INSERT INTO returned (position, digest, extra, content)
    VALUES (event.position, written.digest, written.extra,
            content_digest(written.type, written.data, written.metadata, written.occurred_at));
    RETURN true;
END
$$;
