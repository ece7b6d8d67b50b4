SELECT (SELECT relname FROM pg_class WHERE oid = indexrelid), (indkey::int2[])[0:indnkeyatts - 1] FROM pg_index
WHERE indrelid = $1::oid AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL
ORDER BY indexrelid
