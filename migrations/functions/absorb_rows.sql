-- Stores the rows with some keys, in that order, and gives a verdict on each row that it found. One that the log
-- has is passed over, so a key may be absorbed any number of times.
--
-- Versions rise with positions. So a row that comes after a later version is stored outside its stream, with the tag
-- late-stream:<id>.
CREATE OR REPLACE FUNCTION absorb_rows(keys jsonb[]) RETURNS row_verdict[]
LANGUAGE plpgsql AS $$
DECLARE
    log      record := log_state('{}');
    rules    record;
    verdicts row_verdict[];
BEGIN
    SELECT array_agg(type) AS types, array_agg(key) AS keys, array_agg(path) AS paths INTO rules FROM tag_rules;

    WITH compared AS (
        -- Each row beside the event that has its version, if there is one.
        SELECT r.*, e.position AS event,
               CASE WHEN n.position IS NULL THEN e.position ELSE n.old_position END AS event_was,
               CASE WHEN e.position IS NOT NULL THEN
                    content_digest(r.type, r.data, r.metadata, r.occurred_at)
                    = coalesce(back.content, content_digest(e.type, e.data, e.metadata, e.occurred_at)) END AS alike,
               (SELECT version FROM tags WHERE tag = r.tag ORDER BY position DESC LIMIT 1) > r.version AS late,
               twin.position AS id_at, twin.tags[1] = 'late-' || r.tag AS came_late,
               row_number() OVER (PARTITION BY r.problem, r.tag, r.version ORDER BY place) AS with_version,
               row_number() OVER (PARTITION BY r.problem, r.id ORDER BY place) AS with_id
        FROM bridge_rows(keys) r
        LEFT JOIN LATERAL (SELECT * FROM events WHERE position = (
            SELECT position FROM tags WHERE tag = r.tag AND version = r.version) OFFSET 0) e ON true
        LEFT JOIN LATERAL (SELECT position, tags FROM events WHERE id = r.id OFFSET 0) twin ON true
        LEFT JOIN LATERAL (SELECT * FROM returned WHERE position = e.position OFFSET 0) back ON true
        LEFT JOIN LATERAL (SELECT * FROM renumbered WHERE position = e.position OFFSET 0) n ON true
    ), judged AS MATERIALIZED (
        SELECT *, CASE WHEN problem IS NOT NULL THEN 'it has ' || problem
                       WHEN alike OR came_late THEN NULL
                       WHEN event IS NOT NULL THEN format('the event at position %s has its version', event)
                       WHEN with_version > 1 THEN 'another row has its version'
                       WHEN id_at IS NOT NULL THEN format('the event at position %s has its id', id_at)
                       WHEN with_id > 1 THEN 'another row has its id' END AS reason
        FROM compared
    ), fresh AS MATERIALIZED (
        -- A row's turn is the latest in its stream so far, so no row overtakes an earlier version.
        SELECT log.head + row_number() OVER (ORDER BY turn, version) AS target, *,
               CASE WHEN late THEN '{}' ELSE ARRAY[version] END AS versions,
               ARRAY[CASE WHEN late THEN 'late-' || tag ELSE tag END] || CASE WHEN log.has_rules THEN
                   rule_tags(rules.types, rules.keys, rules.paths, type, ARRAY[tag], data, metadata, extra) END AS tags
        FROM (SELECT *, max(place) OVER (PARTITION BY tag ORDER BY version) AS turn
              FROM judged WHERE event IS NULL AND id_at IS NULL AND reason IS NULL) new_rows
    ), new_events AS (
        INSERT INTO events (position, id, type, tags, versions, data, metadata, extra, verbatim,
                            occurred_at, recorded_at)
        SELECT target, id, type, tags, versions, data, metadata, extra, verbatim,
               occurred_at, coalesce(recorded_at, log.recorded)
        FROM fresh
    ), new_tags AS (
        INSERT INTO tags (tag, version, position, type)
        SELECT unnest(tags), unnest(versions), target, type FROM fresh
    ), outsiders AS (
        INSERT INTO returned (position, reason) SELECT target, 'it came after a later version' FROM fresh WHERE late
    ), numbers AS (
        -- Some applications number a row after they have committed it.
        INSERT INTO renumbered (position, old_position)
        SELECT target, position FROM fresh WHERE numbered
        UNION ALL
        SELECT event, position FROM judged
        WHERE numbered AND alike AND with_version = 1 AND problem IS NULL AND position IS DISTINCT FROM event_was
        ON CONFLICT (position) DO UPDATE SET old_position = excluded.old_position)
    SELECT array_agg((place, left(stream, 1024), version, reason, event IS NOT NULL, position = event_was,
                      event IS NULL AND id_at IS NULL AND reason IS NULL)::row_verdict)
    INTO verdicts FROM judged;
    RETURN verdicts;
END
$$;
