-- The enums and composites in the table's columns, at any depth, as the fields of Type.
WITH RECURSIVE inside(oid) AS (
    SELECT atttypid FROM pg_attribute WHERE attrelid = {{.OID}} AND attnum > 0 AND NOT attisdropped
    UNION
    SELECT part FROM inside JOIN pg_type t USING (oid), LATERAL (
        VALUES (typbasetype), (typelem)
        UNION ALL SELECT rngsubtype FROM pg_range WHERE t.oid IN (rngtypid, rngmultitypid)
        UNION ALL SELECT atttypid FROM pg_attribute WHERE attrelid = typrelid AND attnum > 0 AND NOT attisdropped
    ) parts(part))
SELECT format('%s.%I', typnamespace::regnamespace, typname) AS name, typtype = 'e' AS is_enum,
       ARRAY(SELECT enumlabel::text FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder)
       || ARRAY(SELECT attname::text FROM pg_attribute
                WHERE attrelid = typrelid AND attnum > 0 AND NOT attisdropped ORDER BY attnum) AS parts,
       NOT has_schema_privilege(typnamespace, 'USAGE') AS unnameable
FROM inside JOIN pg_type t USING (oid) WHERE typtype IN ('e', 'c') ORDER BY 1
