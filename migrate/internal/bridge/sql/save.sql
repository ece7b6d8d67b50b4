UPDATE {{.Log}}.backfill
SET mapping = {{literal .Mapping}}, table_schema = {{literal .Table.Schema}}, table_name = {{literal .Table.Name}}
WHERE {{.N}} = 0
