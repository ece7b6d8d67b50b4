-- The verdict on an append of which the log has some ids: its first result, if it is an exact repeat.
-- NULL if the log has none of them.
CREATE OR REPLACE FUNCTION earlier_append(append append_request, streams text[]) RETURNS verdict
LANGUAGE plpgsql AS $$
DECLARE
    size      integer := cardinality(append.events);
    ids       uuid[] := ARRAY(SELECT id FROM unnest(append.events));
    earlier   bigint[];
    is_repeat boolean;
    expected  expectation;
    tip       record;
    verdict   verdict;
BEGIN
    -- Legacy rows have no append_size, and need not stand together.
    SELECT array_agg(position ORDER BY position),
           count(*) = size AND (count(append_size) = 0
               OR max(position) - min(position) + 1 = size AND (array_agg(append_size ORDER BY position))[1] = size)
    -- Without the OFFSET, PostgreSQL 16 and later walk the whole log to get it in order.
    INTO earlier, is_repeat FROM (SELECT position, append_size FROM events WHERE id = ANY (ids) OFFSET 0) twins;
    IF earlier IS NULL THEN
        RETURN NULL;
    END IF;
    -- The first attempt may be committed here and not yet on a synchronous standby. A commit
    -- waits for the standby only if it has written something, which a row lock does.
    PERFORM FROM gate FOR SHARE;

    FOREACH expected IN ARRAY coalesce(append.expected, '{}') LOOP
        EXIT WHEN NOT is_repeat;
        SELECT version, position INTO tip FROM tags
        WHERE tag = streams[expected.stream] AND position BETWEEN earlier[1] AND earlier[size]
        ORDER BY position DESC LIMIT 1;
        is_repeat := coalesce(tip.position = ANY (earlier), false);
        verdict.versions := array_append(verdict.versions, tip.version);
        verdict.positions := array_append(verdict.positions, tip.position);
    END LOOP;
    IF NOT is_repeat THEN
        RETURN refusal('ids', earlier[1], 0);
    END IF;
    verdict.outcome := 'stored';
    verdict.at := earlier[size];
    RETURN verdict;
END
$$;
