{{.Function}}(ARRAY[{{list .Types}}], ARRAY[{{list .Keys}}], ARRAY[{{list .Paths}}]::jsonpath[],
              r.type, {{.Tags}}, r.data, r.metadata{{with .Extra}}, {{.}}{{end}})
