-- The type of the event that the link at a position leads to.
CREATE OR REPLACE FUNCTION linked_type(link bigint) RETURNS text
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (SELECT type FROM entries() WHERE position = link);
END
$$;
