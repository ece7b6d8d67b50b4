UPDATE {{.Log}}.store SET writable = false;
UPDATE {{.Log}}.backfill
SET checkpoint = {{.Last}}, copied = copied + {{.Gained}}, total = total + {{.Gained}},
    verified_at = NULL, cut_over_at = NULL, switch = NULL, kept_name = NULL, undo = NULL,
    rolled_back_at = clock_timestamp()
