SELECT sequence FROM ({{.Fed}}) fed WHERE {{.Which}}
UNION
SELECT relation FROM ({{.Named}}) named WHERE relation IS NOT NULL
UNION
SELECT relation FROM ({{.Namesakes}}) namesakes JOIN ({{template "free_sequences"}}) free ON free.oid = relation
WHERE pg_has_role(relowner, 'USAGE')
