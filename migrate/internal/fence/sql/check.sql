WITH family AS ({{.Family}})
SELECT (SELECT min(oid::regclass::text) FROM pg_class
        WHERE oid IN (TABLE family) AND relkind IN ('r', 'p') AND NOT pg_has_role(relowner, 'USAGE')) AS unowned,
       (SELECT min(sequence::regclass::text) FROM ({{.PositionSequences}} OFFSET 0) s
        WHERE NOT has_sequence_privilege(sequence, 'SELECT, USAGE')) AS unreadable,
       (SELECT min(pronamespace::regnamespace::text) FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid
        WHERE tgrelid = {{.OID}} AND proname = 'refuse_legacy_write') AS other_log,
       (SELECT min(name) FROM (
            SELECT pg_describe_object(tableoid, oid, 0) FROM pg_class
            WHERE oid IN (TABLE family) AND relkind IN ('m', 'f')
            UNION ALL
            SELECT pg_describe_object(refclassid, refobjid, 0)
            FROM pg_rewrite r JOIN pg_depend ON objid = r.oid JOIN pg_proc p ON p.oid = refobjid
            WHERE ev_class IN (TABLE family) AND ev_type = '1' AND provolatile <> 'i'
              AND classid = 'pg_rewrite'::regclass AND refclassid = 'pg_proc'::regclass
        ) hidden(name)) AS unfenceable
