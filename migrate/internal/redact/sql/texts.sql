-- The error messages that the log has stored: the table, the column, the event that one is about, and its text.
SELECT 'consumers', 'failure', '', failure FROM {{.Log}}.consumers WHERE failure IS NOT NULL
UNION SELECT 'parked', 'reason', position::text, reason FROM {{.Log}}.parked
UNION SELECT 'strays', 'reason', '', reason FROM {{.Log}}.strays WHERE starts_with(reason, 'the mapping fails')
UNION SELECT 'returned', 'reason', '', reason FROM {{.Log}}.returned JOIN tributary_chosen USING (position)
      WHERE reason <> {{literal .RowDeleted}} AND version IS NOT NULL
