(SELECT stream, '{{streamPrefix}}' || stream AS tag, version, type, data, metadata, position,
        coalesce(id, {{.DerivedID}}) AS id,
        occurred_at, coalesce(recorded_at, occurred_at) AS recorded_at, extra, verbatim, key_parts, loose_parts
 FROM (SELECT {{list .Mapped}}
       FROM {{.From}} WHERE {{.Condition}}) mapped)
