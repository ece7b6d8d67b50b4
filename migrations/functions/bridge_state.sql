-- Whether the log is bridged, and why its triggers may have missed rows, if they may.
CREATE OR REPLACE FUNCTION bridge_state(OUT bridged boolean, OUT fault text, OUT family jsonb, OUT known_family jsonb)
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    root      oid;
    is_parent boolean;
    watched   boolean;
    note      oid := to_regproc('bridge_note');
BEGIN
    -- Whoever switches triggers off and on again leaves ours no longer set to fire always.
    SELECT store.bridged, bridge_family, c.oid, relhassubclass, EXISTS (
        SELECT FROM pg_trigger WHERE tgrelid = c.oid AND tgfoid = note AND tgenabled = 'A' AND tgtype & 1 = 1 OFFSET 0)
    INTO bridged, known_family, root, is_parent, watched
    FROM store LEFT JOIN backfill ON true LEFT JOIN pg_class c
    ON c.oid = CASE WHEN store.bridged THEN to_regclass(format('%I.%I', table_schema, table_name)) END;
    family := CASE WHEN is_parent THEN family_of(root, note) ELSE '{}' END;

    IF root IS NULL THEN
        fault := 'the table has been renamed or dropped';
    ELSIF NOT watched OR family @? '$.* ? (@ == 0)' THEN
        fault := 'a trigger of the bridge is missing, or has been switched off';
    END IF;
END
$$;
