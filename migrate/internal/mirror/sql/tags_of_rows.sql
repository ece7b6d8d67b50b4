(SELECT t.* FROM {{.Rows}} r JOIN {{.Log}}.tags t ON t.tag = r.tag AND t.version = r.version)
