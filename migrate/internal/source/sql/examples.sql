SELECT CASE WHEN octet_length(stream) > {{.StreamBytes}} THEN left(stream, 40) || '...' ELSE stream END AS shown,
       version, position, detail
FROM ({{.Query}}) found ORDER BY {{.Order}} LIMIT {{.Limit}}
