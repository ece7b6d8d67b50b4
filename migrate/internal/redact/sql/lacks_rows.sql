-- Whether the tables may have rows that the log has not, beside those that have just been written.
SELECT NOT writable OR EXISTS (SELECT FROM {{.Log}}.strays WHERE kind = 'set_aside')
       OR bridged AND EXISTS (SELECT FROM {{.Log}}.bridged_tables WHERE NOT followed)
FROM {{.Log}}.store
