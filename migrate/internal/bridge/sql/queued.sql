SELECT FROM {{.Log}}.queue tributary_entry
WHERE tributary_entry.key{{if .Source.HasLinks}} - {{literal .Source.LinkTable.Via}}{{end}} = {{.Key.Of .Row}}
