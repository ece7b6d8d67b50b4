WITH RECURSIVE family(member) AS (
    SELECT {{.OID}}::oid
    UNION
    SELECT next FROM family, LATERAL (
        SELECT inhrelid FROM pg_inherits WHERE inhparent = member
        UNION ALL
        SELECT refobjid FROM pg_rewrite r JOIN pg_depend ON objid = r.oid
        WHERE ev_class = member AND ev_type = '1'
          AND classid = 'pg_rewrite'::regclass AND refclassid = 'pg_class'::regclass) edge(next))
SELECT member FROM family
