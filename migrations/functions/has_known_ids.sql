-- Whether any of a group's ids is in the log already, or twice in the group.
CREATE OR REPLACE FUNCTION has_known_ids(appends append_request[]) RETURNS boolean
LANGUAGE plpgsql AS $$
BEGIN
    RETURN (
        SELECT count(DISTINCT e.id) < count(*) OR bool_or((SELECT true FROM events WHERE events.id = e.id)) IS TRUE
        FROM unnest(appends) a, unnest(a.events) e);
END
$$;
