-- Removes the oldest entries from the queue, and gives each of their keys once, with the changes made to its row.
-- Transactions stand together, in the order of their last entries, which is that of cause and effect.
-- Those of a table that is not followed yet go behind its history instead.
CREATE OR REPLACE FUNCTION dequeue(most integer, OUT keys jsonb[], OUT changes text[], OUT cut boolean)
LANGUAGE plpgsql AS $$
BEGIN
    -- One statement, so that the mark has the snapshot by which the entries were taken.
    WITH taken AS (
        DELETE FROM queue WHERE ctid = ANY (ARRAY(
            SELECT ctid FROM queue WHERE noted_at >= (SELECT queue_start()) ORDER BY noted_at LIMIT most))
        RETURNING *
    ), old_mark AS (
        DELETE FROM queue_mark WHERE n = (SELECT n FROM queue_mark ORDER BY n DESC LIMIT 1) RETURNING n
    ), new_mark AS (
        INSERT INTO queue_mark (n, server, up_to, running, next_xid)
        SELECT coalesce((TABLE old_mark), 0) + 1, pg_postmaster_start_time(),
               CASE WHEN count(*) = most THEN max(noted_at) ELSE clock_timestamp() END,
               ARRAY(SELECT pg_snapshot_xip(pg_current_snapshot())) || pg_current_xact_id(),
               pg_snapshot_xmax(pg_current_snapshot())
        FROM taken
    ), placed AS (
        SELECT key, change, row_number() OVER (ORDER BY ended, xid, noted_at) AS place
        FROM (SELECT *, max(noted_at) OVER (PARTITION BY xid) AS ended FROM taken ORDER BY ended, xid, noted_at) t
    ), each_key AS (
        SELECT key, string_agg(change::text, '') AS made, min(place) AS place,
               (key -> '')::integer = ANY (ARRAY(SELECT n FROM bridged_tables WHERE NOT followed)) AS early
        FROM placed GROUP BY key
    ), put_off AS (
        INSERT INTO history (at, place, changes, key)
        SELECT 'infinity', place + coalesce((SELECT max(h.place) FROM history h WHERE at = 'infinity'), 0), made, key
        FROM each_key WHERE early)
    SELECT array_agg(key ORDER BY place), array_agg(made ORDER BY place), (SELECT count(*) = most FROM taken)
    INTO keys, changes, cut FROM each_key WHERE NOT early;
END
$$;
