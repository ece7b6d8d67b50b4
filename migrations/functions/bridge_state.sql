-- Whether the log is bridged, a fault if there is one, and whether partitions have come or gone.
-- only_table narrows that to one table's number.
CREATE OR REPLACE FUNCTION bridge_state(
    only_table integer DEFAULT NULL, OUT bridged boolean, OUT fault text, OUT regrouped boolean)
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    IF has_citus() THEN
        PERFORM is_distributed();
    END IF;
    SELECT count(*) > 0, min(t.fault), coalesce(bool_or(family <> known_family), false)
    INTO bridged, fault, regrouped FROM table_states() t WHERE n = coalesce(only_table, n);
END
$$;
