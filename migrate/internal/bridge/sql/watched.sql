SELECT tgrelid FROM pg_trigger WHERE tgfoid IN (SELECT oid FROM ({{template "generated" .}}) generated)
