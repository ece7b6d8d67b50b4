-- A time before which the queue has no entries, so that a scan need not pass the dead ones that an old snapshot keeps.
-- The mark says that all before up_to were taken, but for those of transactions which had not ended then.
-- Transaction ids mean nothing after a restore, so a mark holds only while the same server runs.
CREATE OR REPLACE FUNCTION queue_start() RETURNS timestamptz
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN coalesce((
        SELECT least(up_to,
                     (SELECT min(noted_at) FROM (SELECT noted_at FROM queue WHERE xid >= next_xid OFFSET 0) later),
                     (SELECT min(noted_at) FROM unnest(running) open(xid), LATERAL (
                          SELECT noted_at FROM queue WHERE queue.xid = open.xid OFFSET 0) late
                      WHERE pg_visible_in_snapshot(open.xid, pg_current_snapshot())
                         OR open.xid = pg_current_xact_id_if_assigned()))
        FROM (SELECT * FROM queue_mark ORDER BY n DESC LIMIT 1) mark
        WHERE server = pg_postmaster_start_time() OR pg_is_in_recovery()), '-infinity');
END
$$;
