UPDATE {{.Log}}.store
SET writable = true, bridged = true, first_version = {{.FirstVersion}},
    position_floor = greatest(position_floor, (SELECT checkpoint FROM {{.Log}}.backfill));
UPDATE {{.Log}}.backfill
SET switch = 'bridge', bridge_key = {{array .KeyNames}}, bridge_filters = {{.Filters}},
    verified_at = clock_timestamp(), rolled_back_at = NULL, total = copied;
-- The sweep has made up for entries without a key, or with another than today's.
DELETE FROM {{.Log}}.queue WHERE key IS NULL OR key <> '{}' AND NOT key ?& {{array .KeyNames}};
DELETE FROM {{.Log}}.strays WHERE key <> '{}' AND NOT key ?& {{array .KeyNames}};
-- Those that were set aside may fit now.
INSERT INTO {{.Log}}.queue
SELECT pg_current_xact_id(), (SELECT least(min(noted_at), now()) FROM {{.Log}}.queue) - interval '1 ms', 'I', key
FROM {{.Log}}.strays WHERE kind = 'set_aside'
