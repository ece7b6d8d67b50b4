INSERT INTO {{.Log}}.returned (position, reason)
SELECT position, CASE {{template "when_not_in_one_stream"}} ELSE {{literal .Reason}} END
FROM {{template "range_of_events" .}}
