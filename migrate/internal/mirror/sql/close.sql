UPDATE {{.Log}}.store SET writable = false;
UPDATE {{.Log}}.backfill
SET checkpoint = {{.Last}}, copied = copied + {{.Returned}}, total = total + {{.Returned}},
    verified_at = NULL, cut_over_at = NULL, switch = NULL, kept_name = NULL, rolled_back_at = clock_timestamp()
