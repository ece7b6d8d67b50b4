-- One row of each of the table's first streams.
(SELECT DISTINCT ON ({{list .Parts}}) * FROM (SELECT * FROM {{.Selected}} LIMIT 200) first_rows) tributary_row
