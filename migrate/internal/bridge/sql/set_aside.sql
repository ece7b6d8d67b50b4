SELECT FROM {{.Log}}.strays tributary_stray
WHERE tributary_stray.kind = 'set_aside' AND tributary_stray.key = {{.Key.Of .Row}}
