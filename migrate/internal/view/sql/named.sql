-- A pattern for the table's name after a verb, in a function's source.
'\s+(\S+\.)?"?' || regexp_replace({{literal .Name}}, '\W', '\\\&', 'g') || '(?!\w)'
