SELECT EXISTS (SELECT FROM {{.Log}}.redactions, unnest(positions) p WHERE p IN (SELECT position FROM tributary_chosen))
