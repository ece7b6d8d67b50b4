-- All that the SQL written for a table relies on. Partitions are left out: they come and go, and change none of it.
-- Relations' names are read from the server's cache, so they are the present ones whatever the snapshot.
WITH family AS ({{.Family}}), parts AS (
    SELECT oid AS part, CASE WHEN oid = {{.OID}} THEN '' ELSE ' of ' || quote_ident(relname) END AS whose
    FROM pg_class WHERE oid IN (TABLE family) AND (oid = {{.OID}} OR NOT relispartition))
SELECT concat('table ', (pg_identify_object('pg_class'::regclass, part, 0)).identity),
       concat(part, (SELECT md5(ev_action::text) FROM pg_rewrite WHERE ev_class = part AND ev_type = '1'))
FROM parts
UNION ALL
SELECT 'the name ' || {{literal .Quoted}}, concat(to_regclass({{literal .Quoted}})::oid = {{.OID}})
UNION ALL
SELECT 'column ' || quote_ident(attname) || whose,
       ROW(attnum, atttypid, atttypmod, attcollation, attnotnull, attidentity, attgenerated,
           (SELECT md5(adbin::text) FROM pg_attrdef WHERE adrelid = part AND adnum = attnum))::text
FROM parts JOIN pg_attribute ON attrelid = part WHERE attnum > 0 AND NOT attisdropped
UNION ALL
SELECT 'key ' || (SELECT quote_ident(relname) FROM pg_class WHERE oid = indexrelid) || whose,
       ROW(indkey, indnkeyatts, md5(concat(indexprs, indpred)))::text
FROM parts JOIN pg_index ON indrelid = part WHERE indisvalid AND (indisunique OR indisexclusion)
UNION ALL
SELECT 'check ' || quote_ident(conname) || whose, md5(conbin::text)
FROM parts JOIN pg_constraint ON conrelid = part WHERE contype = 'c'
