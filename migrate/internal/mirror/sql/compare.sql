-- The rows, the pairs that differ, and the rows that share their event with another.
SELECT count(found), count(detail), count(event) - (SELECT count(*) FROM {{template "copies" .}} e)
FROM ({{template "pairs" .}}) pairs
