{{template "stop_go" .}};
INSERT INTO {{.Log}}.bridged_tables (n, table_schema, table_name, table_oid, mapping, prefix, key, filters)
VALUES ({{.N}}, {{literal .Table.Schema}}, {{literal .Table.Name}}, {{.Table.OID}}, {{literal .Mapping}},
        {{literal .Source.Prefix}}, {{array .KeyNames}}, {{.Filters}})
ON CONFLICT (n) DO UPDATE
SET (table_schema, table_name, table_oid, mapping, key, filters) =
    (excluded.table_schema, excluded.table_name, excluded.table_oid, excluded.mapping, excluded.key, excluded.filters)
