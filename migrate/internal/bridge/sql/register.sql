{{template "stop_go" .}};
INSERT INTO {{.Log}}.bridged_tables (n, table_schema, table_name, table_oid, mapping, prefix, key, filters, links)
VALUES ({{.N}}, {{literal .Table.Schema}}, {{literal .Table.Name}}, {{.Table.OID}}, {{literal .Mapping}},
        {{literal .Source.Prefix}}, {{array .KeyNames}}, {{.Filters}},
        {{if .Source.HasLinks}}{{literal .Source.LinkTable.Table}}{{else}}NULL{{end}})
ON CONFLICT (n) DO UPDATE
SET (table_schema, table_name, table_oid, mapping, key, filters, links) =
    (excluded.table_schema, excluded.table_name, excluded.table_oid, excluded.mapping, excluded.key, excluded.filters,
     excluded.links)
