SELECT fault FROM {{.Log}}.bridge_state({{.N}}) WHERE NOT EXISTS (SELECT FROM {{.Function "rows"}}('{}'))
