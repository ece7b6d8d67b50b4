SELECT FROM {{.Written}} t
WHERE t.ctid = ANY ($2::text[]::tid[])
  AND (t.tableoid, t.ctid) IN (SELECT * FROM unnest($1::text[]::oid[], $2::text[]::tid[]))
FOR NO KEY UPDATE OF t
