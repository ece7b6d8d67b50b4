SELECT sequence FROM ({{.Fed}}) fed WHERE {{.Which}}
UNION
SELECT relation FROM ({{.Named}}) named WHERE relation IS NOT NULL
