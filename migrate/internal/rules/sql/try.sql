SELECT count(*), count(*) FILTER (WHERE {{.Tags}} <> '{}') FROM {{.Rows}} r WHERE {{.Applies}}
