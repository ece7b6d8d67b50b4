-- Whether json_to_record may fail to undo to_json, for a type whose OID is given as SQL.
EXISTS (
    WITH RECURSIVE inside(oid, in_array) AS (
        SELECT {{.}}, false
        UNION
        SELECT CASE typtype WHEN 'd' THEN typbasetype ELSE typelem END, in_array OR typtype <> 'd'
        FROM inside JOIN pg_type USING (oid) WHERE typtype = 'd' OR typcategory = 'A')
    SELECT FROM inside JOIN pg_type t USING (oid)
    WHERE typtype = 'c' OR typname IN ('int2vector', 'oidvector') OR in_array AND typname IN ('json', 'jsonb')
       OR typname <> 'jsonb' AND EXISTS (SELECT FROM pg_cast WHERE castsource = t.oid AND casttarget = 'json'::regtype))
