-- Whether absorb has work to do before a read. Only a bridged log has bridge_rows, and to look for that costs
-- the others less than a query would.
CREATE OR REPLACE FUNCTION behind() RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN to_regproc('bridge_rows') IS NOT NULL AND has_backlog();
END
$$;
