INSERT INTO {{.Log}}.queue
SELECT pg_current_xact_id(), (SELECT least(min(noted_at), now()) FROM {{.Log}}.queue WHERE isfinite(noted_at))
                             - row_number() OVER (ORDER BY {{.Key.Of "t"}} DESC) * interval '1 microsecond',
       'I', {{.Key.Of "t"}}
FROM {{.Table.Origin}} t
