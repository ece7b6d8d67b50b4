DELETE FROM {{.Log}}.queue;
DELETE FROM {{.Log}}.history;
DELETE FROM {{.Log}}.strays
