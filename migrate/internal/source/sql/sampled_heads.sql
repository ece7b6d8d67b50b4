-- The counters that are at the last version, or all one past it, for nine in ten of the sampled streams that have one.
-- A version is the last if the next is absent, which the unique key tells whatever the order of its columns.
WITH sample AS MATERIALIZED (
    SELECT DISTINCT ON ({{list .Parts}}) * FROM (SELECT * FROM {{.Events}} LIMIT 200) first_rows)
SELECT counter.name
FROM sample s,
LATERAL (SELECT * FROM {{.Name}} h WHERE true{{range .Matches}} AND {{.}}{{end}} LIMIT 1) h,
LATERAL (VALUES {{range $i, $c := .Counters}}{{if $i}}, {{end}}({{literal $c}}, h.{{$c}}::numeric){{end}}
        ) counter(name, value),
generate_series(0, 1) ahead,
LATERAL (SELECT CASE WHEN counter.value BETWEEN 0 AND 1e18 THEN counter.value::bigint - ahead END) last(version),
LATERAL (
    SELECT bool_and(step = 0) AS agrees
    FROM generate_series(0, 1) step,
    LATERAL (SELECT FROM {{.Events}} e
             WHERE e.{{.Version}} = last.version + step{{range .Parts}} AND e.{{.}} = s.{{.}}{{end}} LIMIT 1) e) judged
GROUP BY counter.name, ahead
HAVING count(*) FILTER (WHERE agrees) >= greatest(0.9 * count(*), least(3, (SELECT count(*) FROM sample)))
ORDER BY ahead, counter.name
