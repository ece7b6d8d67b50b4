-- The kind of the type whose OID is given as SQL.
SELECT CASE WHEN typname IN ('int2', 'int4', 'int8') THEN 'integer'
            WHEN typname IN ('json', 'jsonb', 'xml') THEN 'json'
            WHEN typname IN ('timestamp', 'timestamptz', 'date') THEN 'time'
            WHEN typname = 'bytea' THEN 'bytes'
            WHEN typcategory = 'S' THEN 'text'
            WHEN typcategory = 'E' THEN 'enum'
            ELSE typname::text END
FROM ({{template "type_chain" .}}) chain WHERE typtype <> 'd'
