-- The rows, the pairs that differ, and the rows that share their event with another.
SELECT count(found) AS found, count(detail) AS differing, count(event) - count(DISTINCT event) AS repeated
FROM ({{template "pairs" .}}) pairs
