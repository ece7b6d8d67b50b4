SELECT FROM {{.Log}}.queue tributary_entry WHERE tributary_entry.key = {{.Key.Of .Row}}
