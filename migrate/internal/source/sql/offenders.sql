SELECT stream, version, position, {{or .Check.Detail "''"}} AS detail
FROM {{template "checked" .}} WHERE {{.Check.Where}}
