UPDATE {{.Log}}.store SET writable = true, first_version = {{.FirstVersion}}, position_floor = {{.Floor}};
UPDATE {{.Log}}.backfill
SET total = copied, verified_at = clock_timestamp(), cut_over_at = clock_timestamp(),
    switch = {{literal (print .Switch)}}, kept_name = nullif({{literal .KeptName}}, ''),
    undo = {{literal .Undo}}
