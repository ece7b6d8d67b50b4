SELECT format({{literal .Format}}, tgname, tgrelid::regclass) FROM pg_trigger
WHERE tgfoid = {{literal .Function}}::regproc AND tgparentid = 0
