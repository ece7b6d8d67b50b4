-- A table's partitions and heirs that hold rows, at any depth, each with its trigger's OID, or 0 if that does not fire.
-- They go by name, since a restore gives them other OIDs, and the table itself by "". With no children it is empty.
CREATE OR REPLACE FUNCTION family_of(root oid, note oid) RETURNS jsonb
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN coalesce((
        WITH RECURSIVE family(member) AS (
            SELECT root UNION ALL SELECT inhrelid FROM family JOIN pg_inherits ON inhparent = member)
        SELECT jsonb_object_agg(CASE WHEN member = root THEN '' ELSE member::regclass::text END, coalesce((
            SELECT oid::bigint FROM pg_trigger
            WHERE tgrelid = member AND tgfoid = note AND tgenabled = 'A' AND tgtype & 1 = 1 LIMIT 1), 0))
        FROM family WHERE member = root OR (SELECT relkind <> 'p' FROM pg_class WHERE oid = member)
        HAVING count(*) > 1), '{}');
END
$$;
