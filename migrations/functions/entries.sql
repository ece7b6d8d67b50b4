-- What a reader gets at each position. The planner puts the body in place of a call; a view would need a grant.
--
-- A link puts an event into one more stream. It is stored as an event of the type $tributary-link, whose data is the
-- other's id as a JSON string. Here it has that event's id, type and payloads, and link_to is that event's position.
CREATE OR REPLACE FUNCTION entries() RETURNS SETOF entry
LANGUAGE sql STABLE AS $$
    SELECT e.position, coalesce(linked.id, e.id), coalesce(linked.type, e.type), e.tags, e.versions,
           e.occurred_at, e.recorded_at, CASE WHEN linked.id IS NULL THEN e.data ELSE linked.data END,
           coalesce(linked.metadata, e.metadata), coalesce(linked.extra, e.extra), coalesce(linked.size, e.size),
           linked.position
    FROM whole_events e LEFT JOIN LATERAL (
        SELECT position, id, type, data, metadata, extra, size FROM whole_events
        WHERE e.type = '$tributary-link' AND id = encode(substr(e.data, 2, 36), 'escape')::uuid
        OFFSET 0) linked ON true
$$;
