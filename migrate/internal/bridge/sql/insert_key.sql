SELECT EXISTS (SELECT FROM pg_index WHERE indrelid = $1 AND indisunique AND indisvalid AND indpred IS NULL
               AND strpos(pg_get_expr(indexprs, indrelid), $2) > 0)
