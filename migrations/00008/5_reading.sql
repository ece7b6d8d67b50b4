-- A row of the view entries, as read_page gives it.
CREATE TYPE entry AS (
    position bigint, id uuid, type text COLLATE "C", tags text[] COLLATE "C", versions bigint[],
    occurred_at timestamptz, recorded_at timestamptz, data bytea, metadata bytea, extra json, size bigint,
    link_to bigint);
GRANT USAGE ON TYPE entry TO PUBLIC;

-- See functions/match_step.sql.
CREATE TYPE search_step AS (hits bigint[], reached bigint);
GRANT USAGE ON TYPE search_step TO PUBLIC;

-- What a reader gets at each position, with the columns of the type entry. It gives nobody more than whole_events does.
-- As an SQL-language function it would hide its tables from Citus, which would read them as empty.
--
-- A link puts an event into one more stream. It is stored as an event of the type $tributary-link, whose data is the
-- other's id as a JSON string. Here it has that event's id, type and payloads, and link_to is that event's position.
CREATE VIEW entries WITH (security_invoker) AS
SELECT e.position, coalesce(linked.id, e.id) AS id, coalesce(linked.type, e.type) AS type, e.tags, e.versions,
       e.occurred_at, e.recorded_at, CASE WHEN linked.id IS NULL THEN e.data ELSE linked.data END AS data,
       coalesce(linked.metadata, e.metadata) AS metadata, coalesce(linked.extra, e.extra) AS extra,
       coalesce(linked.size, e.size) AS size, linked.position AS link_to
FROM whole_events e LEFT JOIN LATERAL (
    SELECT position, id, type, data, metadata, extra, size FROM whole_events
    WHERE e.type = '$tributary-link' AND id = encode(substr(e.data, 2, 36), 'escape')::uuid
    OFFSET 0) linked ON true;
GRANT SELECT ON entries TO PUBLIC;
