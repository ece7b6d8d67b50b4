-- RESTART also voids the values that other sessions have cached. setval then marks the value as used.
SELECT format('ALTER SEQUENCE %1$s RESTART WITH %2$s; SELECT setval(%1$L, %2$s)', seqrelid::regclass,
              greatest(pg_sequence_last_value(seqrelid), {{.Above}}::bigint + seqincrement - 1, seqmin))
FROM pg_sequence WHERE seqrelid IN ({{.PositionSequences}})
