-- A free name in the schema $1 for the table $2: that with _legacy and perhaps a number, cut to 63 bytes.
SELECT name
FROM generate_series(1, 1000) n, LATERAL (SELECT '_legacy' || CASE WHEN n > 1 THEN n::text ELSE '' END) s(suffix),
     generate_series(length($2::text), 1, -1) kept, LATERAL (SELECT left($2::text, kept) || suffix) c(name)
WHERE octet_length(name) <= 63 AND (kept = length($2::text) OR octet_length(name) > 59)
  AND to_regtype(format('%I.%I', $1::text, name)) IS NULL AND to_regclass(format('%I.%I', $1::text, name)) IS NULL
LIMIT 1
