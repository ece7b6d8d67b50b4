-- The statements that drop the generated functions, and the triggers with them.
SELECT format('DROP FUNCTION %s CASCADE', oid::regprocedure) FROM ({{template "generated" .}}) generated
