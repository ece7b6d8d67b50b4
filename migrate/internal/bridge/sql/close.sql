UPDATE {{.Log}}.store SET writable = false, bridged = false;
UPDATE {{.Log}}.bridged_tables SET followed = false;
UPDATE {{.Log}}.backfill
SET checkpoint = greatest(checkpoint, {{.Log}}.head()), switch = NULL, verified_at = NULL,
    rolled_back_at = clock_timestamp()
