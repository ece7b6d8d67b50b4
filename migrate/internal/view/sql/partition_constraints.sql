-- What partitions ask of a row beyond what the table does and the log will, as a code and a message for each kind.
WITH partitions AS (
    SELECT relid, parentrelid FROM pg_partition_tree({{.Source.OID}}::oid) WHERE level > 0
), own(kind, name, relid) AS (
    SELECT 'key', relname, relid
    FROM partitions JOIN pg_index ON indrelid = relid JOIN pg_class i ON i.oid = indexrelid,
    LATERAL (SELECT ARRAY(SELECT attname::text COLLATE "default" FROM pg_attribute WHERE attrelid = relid
                          AND attnum = ANY ((indkey::int2[])[0:indnkeyatts - 1]))) key(columns)
    WHERE NOT relispartition
      AND (indisexclusion OR indisunique{{range .Keys}} AND NOT columns @> {{array .}}{{end}})
    UNION ALL
    SELECT 'check', conname, relid FROM partitions JOIN pg_constraint ON conrelid = relid
    WHERE contype = 'c' AND coninhcount = 0
    UNION ALL
    SELECT 'NOT NULL on', attname, relid FROM partitions JOIN pg_attribute a ON attrelid = relid
    WHERE attnotnull AND attnum > 0 AND attname <> ALL ({{array .NeverNull}}) AND NOT EXISTS (
        SELECT FROM pg_attribute WHERE attrelid = parentrelid AND attname = a.attname AND attnotnull)
)
SELECT 'partition_constraint',
       format('the view would not enforce a partition''s own %s %s', kind,
              array_to_string((array_agg(format('%I of %s', name, relid) ORDER BY relid, name))[:3], ', '))
       || CASE WHEN count(*) > 3 THEN format(' and %s more', count(*) - 3) ELSE '' END
FROM own GROUP BY kind ORDER BY 2
