DELETE FROM {{.Log}}.queue;
DELETE FROM {{.Log}}.strays
