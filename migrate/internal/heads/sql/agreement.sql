-- How often each counter is at its stream's last version, or one past it, as evidence.
-- A version is the last if the next is absent, which the unique key tells whatever the order of its columns.
SELECT counter.name, ahead, count(*), count(h.tributary_xid), count(*) FILTER (WHERE agrees),
       count(DISTINCT counter.value) FILTER (WHERE agrees),
-- One transaction for all streams is a restore or a bulk load, and says nothing.
       CASE WHEN count(DISTINCT judged.xid) > 1 THEN count(*) FILTER (WHERE agrees AND judged.xid = h.tributary_xid)
            ELSE 0 END
FROM {{template "sample" .}}
LEFT JOIN LATERAL (SELECT *, xmin::text AS tributary_xid FROM {{.Table}} h WHERE {{.Match}} LIMIT 1) h ON true,
LATERAL (VALUES {{range $i, $c := .Counters}}{{if $i}}, {{end}}({{literal $c}}, h.{{$c}}::numeric){{end}}
        ) counter(name, value),
generate_series(0, 1) ahead,
LATERAL (SELECT CASE WHEN counter.value BETWEEN 0 AND 1e18 THEN counter.value::bigint - ahead END) last(version),
LATERAL (
    SELECT bool_and(step = 0) AS agrees, min(xid) AS xid
    FROM generate_series(0, 1) steps(step),
    LATERAL (SELECT xmin::text AS xid FROM {{.Events}} e WHERE e.{{.Version}} = last.version + steps.step
             {{- range .Parts}} AND e.{{.}} = tributary_row.{{.}}{{end}} LIMIT 1) e) judged
GROUP BY counter.name, ahead ORDER BY ahead, counter.name
