INSERT INTO {{.Log}}.returned (position, reason)
SELECT at, CASE {{template "when_not_in_one_stream"}} ELSE {{literal .Reason}} END
FROM {{template "range_of_events" .}}
ON CONFLICT (position) DO UPDATE SET digest = NULL, reason = excluded.reason
