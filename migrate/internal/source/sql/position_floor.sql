SELECT greatest(
    0,
    (SELECT max(position) FROM {{.Log}}.events),
{{- if and .Position .HoldsMore}}
    (SELECT max({{.Position.Quoted}}) FROM {{.Quoted}} WHERE {{.Position.Quoted}} <= {{.Last}}),
{{- else if .Renumber}}
    (SELECT max(old_position) FROM {{.Log}}.renumbered WHERE old_position <= {{.Last}}),
{{- end}}
    -- A client that draws blocks from a sequence with a step may use the whole of the last one.
    (SELECT max(pg_sequence_last_value(seqrelid) + seqincrement - 1) FROM pg_sequence
     WHERE seqrelid IN ({{.PositionSequences}})))::bigint
