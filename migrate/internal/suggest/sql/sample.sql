SELECT stream, type, substr(data, 1, {{.Longest}}), substr(metadata, 1, {{.Longest}}),
       convert_to(left(extra::text, {{.Longest}}), 'UTF8')
FROM {{.Rows}} r WHERE type <> {{literal .Link}} LIMIT {{.Most}}
