-- The rows with some keys, where there are links. Each comes once, though its event's key and its own may both find it.
(WITH tributary_wanted AS MATERIALIZED (
    SELECT tributary_place AS place, (tributary_key ->> 'event_id')::uuid AS event_id,
           tributary_key ->> {{literal .Source.LinkTable.Via}} AS via
    FROM {{template "own_keys" .}}
), tributary_found AS MATERIALIZED {{.Source.Narrowed "tributary_wanted"}}
SELECT CASE WHEN tributary_link IS NULL THEN coalesce(whole.place, own.place) ELSE coalesce(own.place, whole.place) END
           AS place, r.*
FROM tributary_found found
LEFT JOIN tributary_wanted own ON (own.event_id, own.via) = (found.event_id, tributary_via)
LEFT JOIN tributary_wanted whole ON whole.event_id = found.event_id AND whole.via IS NULL,
LATERAL (SELECT stream, tag, version, type, data, metadata, position, id, occurred_at, recorded_at, extra, verbatim
         FROM {{.MappedRow "found"}} r) r OFFSET 0)
