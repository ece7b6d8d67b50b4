WITH RECURSIVE family(member) AS (
    SELECT {{.OID}}::oid
    UNION
    SELECT next FROM family, LATERAL (
        SELECT inhrelid FROM pg_inherits WHERE inhparent = member
        UNION ALL
        SELECT refobjid FROM pg_rewrite r JOIN pg_depend ON objid = r.oid
        WHERE ev_class = member AND ev_type = '1'
          AND classid = 'pg_rewrite'::regclass AND refclassid = 'pg_class'::regclass
-- A preset's join may look up what the log has made of a row, but has no rows from there.
          AND NOT EXISTS (SELECT FROM pg_class joined, pg_trigger JOIN pg_proc f ON f.oid = tgfoid
                          WHERE joined.oid = member AND joined.relpersistence = 't'
                            AND tgrelid = refobjid AND proname = 'refuse_change')) edge(next))
SELECT member FROM family
