-- Whether the queue has all the table's rows that the log lacks.
SELECT followed AND NOT EXISTS (SELECT FROM {{.Log}}.queue WHERE change = '?' AND {{.Mine}})
FROM {{.Log}}.bridged_tables WHERE n = {{.N}}
