UPDATE {{.Log}}.store
SET writable = true, bridged = true, first_version = {{.FirstVersion}},
    position_floor = greatest(position_floor, (SELECT checkpoint FROM {{.Log}}.backfill));
UPDATE {{.Log}}.backfill SET switch = 'bridge', verified_at = clock_timestamp(), rolled_back_at = NULL, total = copied
