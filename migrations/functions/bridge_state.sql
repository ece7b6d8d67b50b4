-- Whether the log is bridged, and why its triggers may have missed rows, if they may. children are the table's
-- partitions and heirs that hold rows, by name, since a restore gives them other OIDs.
CREATE OR REPLACE FUNCTION bridge_state(
    OUT bridged boolean, OUT fault text, OUT children text[], OUT known_children text[])
LANGUAGE plpgsql STABLE AS $$
DECLARE
    root      oid;
    is_parent boolean;
    -- Switching triggers off and on again leaves ours no longer set to fire always.
    watched   boolean;
BEGIN
    SELECT store.bridged, bridge_children, c.oid, relhassubclass, EXISTS (
        SELECT FROM pg_trigger WHERE tgrelid = c.oid AND tgfoid = to_regproc('bridge_note') AND tgenabled = 'A'
                                 AND tgtype & 1 = 1)
    INTO bridged, known_children, root, is_parent, watched
    FROM store LEFT JOIN backfill ON true
    LEFT JOIN pg_class c
    ON c.oid = CASE WHEN store.bridged THEN to_regclass(format('%I.%I', table_schema, table_name)) END;

    children := '{}';
    IF is_parent THEN
        WITH RECURSIVE family(member) AS (
            SELECT root UNION ALL SELECT inhrelid FROM family JOIN pg_inherits ON inhparent = member)
        SELECT coalesce(array_agg(member::regclass::text ORDER BY member::regclass::text COLLATE "C"), '{}'),
               watched AND bool_and(EXISTS (
                   SELECT FROM pg_trigger WHERE tgrelid = member AND tgfoid = to_regproc('bridge_note')
                                            AND tgenabled = 'A' AND tgtype & 1 = 1)) IS NOT FALSE
        INTO children, watched
        FROM family WHERE member <> root AND (SELECT relkind <> 'p' FROM pg_class WHERE oid = member);
    END IF;
    fault := CASE WHEN root IS NULL THEN 'the table has been renamed or dropped'
                  WHEN NOT watched THEN 'a trigger of the bridge is missing, or has been switched off' END;
END
$$;
