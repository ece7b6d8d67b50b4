-- Two spellings of a stream id that the table takes for the same.
{{$stream := printf `%s::text COLLATE "C"` (enclose .Stream) -}}
SELECT format('%s and %s', to_json(min({{$stream}})), to_json(max({{$stream}})))
FROM {{.As .Quoted}} WHERE {{or .Condition "true"}}
GROUP BY {{list .StreamParts.Quoted}} HAVING min({{$stream}}) <> max({{$stream}}) LIMIT 1
