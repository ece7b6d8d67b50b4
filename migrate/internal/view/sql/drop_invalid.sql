-- The statements that drop what an interrupted build has left.
SELECT 'DROP INDEX CONCURRENTLY ' || indexrelid::regclass FROM pg_index JOIN pg_class c ON c.oid = indexrelid
WHERE indrelid = {{literal (.Qualify "tags")}}::regclass AND NOT indisvalid AND starts_with(relname, 'legacy_')
