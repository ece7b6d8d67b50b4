-- Fails, because the log may lack rows of a table until an operator has acted.
CREATE OR REPLACE FUNCTION bridge_broken(cause text) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    RAISE SQLSTATE 'TR002' USING MESSAGE = (
        SELECT format('the log cannot follow %s: %s; no row is lost: run backfill bridge again, '
                      'with --map or --table for whatever has a new name',
                      CASE count(*) WHEN 1 THEN min(format('%I.%I', table_schema, table_name)) ELSE 'its tables' END,
                      cause)
        FROM bridged_tables);
END
$$;
