-- $1 is true where no backfill has claimed the log.
SELECT (writable OR $1) AND EXISTS (SELECT FROM {{.Log}}.events) FROM {{.Log}}.store
