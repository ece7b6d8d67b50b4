-- The tags of some events, with repeats.
CREATE OR REPLACE FUNCTION tags_of(events new_event[]) RETURNS text[]
LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    IF cardinality(events) = 1 THEN
        RETURN events[1].tags;
    END IF;
    RETURN ARRAY(SELECT unnest(tags) FROM unnest(events));
END
$$;
