-- The percentage of the table $1 that makes about $2 pages.
SELECT least(100, 100.0 * $2::int * current_setting('block_size')::int
                        / greatest(sum(pg_relation_size(relid)), 1))::float8
FROM (SELECT $1::oid::regclass AS relid UNION SELECT relid FROM pg_partition_tree($1::oid)) family
