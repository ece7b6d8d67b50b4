-- The rows that the log should have by now: not those that are set aside, nor those in the queue that it lacks.
(SELECT * FROM {{.Mapped (printf "NOT EXISTS (%s) AND NOT EXISTS (%s)" (.Body "set_aside") (.Body "queued"))}} r
 UNION ALL
 SELECT * FROM {{.Mapped (printf "NOT EXISTS (%s) AND EXISTS (%s)" (.Body "set_aside") (.Body "queued"))}} r
 WHERE EXISTS (SELECT FROM {{.Log}}.tags t WHERE t.tag = r.tag AND t.version = r.version OFFSET 0))
