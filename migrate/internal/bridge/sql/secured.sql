SELECT oid::regclass::text FROM pg_class WHERE oid IN ({{.Source.Family}}) AND relrowsecurity ORDER BY oid
