-- The type whose OID is given as SQL and, if it is a domain, the types under it.
WITH RECURSIVE chain AS (
    SELECT * FROM pg_type WHERE oid = {{.}}
    UNION ALL SELECT t.* FROM pg_type t, chain WHERE t.oid = chain.typbasetype)
TABLE chain
