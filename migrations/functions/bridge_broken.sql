-- Fails, because the log may lack rows of the table until an operator has acted.
CREATE OR REPLACE FUNCTION bridge_broken(cause text) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    RAISE SQLSTATE 'TR002' USING MESSAGE = (
        SELECT format('the log cannot follow %I.%I: %s; no row is lost: run backfill bridge again, '
                      'with --map or --table for whatever has a new name', table_schema, table_name, cause)
        FROM backfill);
END
$$;
