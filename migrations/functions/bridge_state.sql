-- Whether the log is bridged, and why its triggers may have missed rows, if they may.
CREATE OR REPLACE FUNCTION bridge_state(
    OUT bridged boolean, OUT fault text, OUT children text[], OUT known_children text[])
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    root      oid;
    is_parent boolean;
    note      oid := to_regproc('bridge_note');
BEGIN
    SELECT store.bridged, bridge_children, c.oid, relhassubclass INTO bridged, known_children, root, is_parent
    FROM store LEFT JOIN backfill ON true LEFT JOIN pg_class c
    ON c.oid = CASE WHEN store.bridged THEN to_regclass(format('%I.%I', table_schema, table_name)) END;
    children := CASE WHEN is_parent THEN children_of(root) ELSE '{}' END;

    IF root IS NULL THEN
        fault := 'the table has been renamed or dropped';
    -- Whoever switches triggers off and on again leaves ours no longer set to fire always.
    ELSIF EXISTS (SELECT FROM unnest(root || children::regclass[]::oid[]) member WHERE NOT EXISTS (
        SELECT FROM pg_trigger
        WHERE tgrelid = member AND tgfoid = note AND tgenabled = 'A' AND tgtype & 1 = 1 OFFSET 0))
    THEN
        fault := 'a trigger of the bridge is missing, or has been switched off';
    END IF;
END
$$;
