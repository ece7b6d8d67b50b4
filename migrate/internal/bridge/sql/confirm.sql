SELECT fault FROM {{.Log}}.bridge_state() WHERE NOT EXISTS (SELECT FROM {{.Log}}.bridge_rows('{}'))
