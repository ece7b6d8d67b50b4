SELECT quote_ident(relname), regexp_replace(pg_get_indexdef(indexrelid), '^.*? USING (?:btree )?(\S.*)$', '\1'),
       indisprimary, indisunique,
       CASE WHEN amname = 'btree' OR amname = 'hash' THEN (indkey::int2[])[0:indnkeyatts - 1] END
FROM pg_index JOIN pg_class c ON c.oid = indexrelid JOIN pg_am ON pg_am.oid = relam
WHERE indrelid = $1::oid AND indisvalid ORDER BY relname
