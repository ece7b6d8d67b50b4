-- Where the view judges a row at another time than the table does, as the fields of a warning.
WITH family AS ({{.Family}})
SELECT 'deferrable_key',
       format('the key %s is DEFERRABLE, but the view raises its violation at once, and SET CONSTRAINTS has no effect',
              string_agg(quote_ident(conname), ', ' ORDER BY conname)),
       'handle SQLSTATE 23505 at the INSERT, and not only at the commit'
FROM pg_constraint
WHERE conrelid IN (TABLE family) AND contype IN ('p', 'u') AND condeferrable AND conparentid = 0 HAVING count(*) > 0
UNION ALL
SELECT 'partition_bounds', 'the view takes a row that the table has no partition for',
       'add the missing partitions to the kept table before a rollback'
FROM pg_partitioned_table WHERE partrelid IN (TABLE family) AND partdefid = 0 AND partstrat <> 'h' HAVING count(*) > 0
