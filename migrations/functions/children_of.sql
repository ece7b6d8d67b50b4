-- A table's partitions and heirs that hold rows, at any depth. By name, since a restore gives them other OIDs.
CREATE OR REPLACE FUNCTION children_of(root oid) RETURNS text[]
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN ARRAY(
        WITH RECURSIVE family(member) AS (
            SELECT root UNION ALL SELECT inhrelid FROM family JOIN pg_inherits ON inhparent = member)
        SELECT member::regclass::text COLLATE "C" FROM family
        WHERE member <> root AND (SELECT relkind <> 'p' FROM pg_class WHERE oid = member) ORDER BY 1);
END
$$;
