-- Whether any of the last events from Go has got a tag with a key from its row.
SELECT EXISTS (
    SELECT FROM (SELECT position FROM {{.Log}}.returned WHERE extra IS NOT NULL ORDER BY position DESC LIMIT 1000) last
    JOIN {{.Log}}.late_tags USING (position) WHERE starts_with(tag, $1))
