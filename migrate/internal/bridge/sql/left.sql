SELECT count(*) FROM {{.Log}}.returned JOIN {{.Log}}.events USING (position)
WHERE digest IS NULL AND versions <> '{}' AND reason <> {{literal .Deleted}}
