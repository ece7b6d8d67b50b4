-- The type of the event that the link at a position leads to.
-- Under Citus it is called on the log's worker, whose tables it may then read.
CREATE OR REPLACE FUNCTION linked_type(link bigint) RETURNS text
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    IF has_citus() THEN
        PERFORM set_config('citus.allow_nested_distributed_execution', 'on', true);
    END IF;
    RETURN (SELECT type FROM entries WHERE position = link);
END
$$;
