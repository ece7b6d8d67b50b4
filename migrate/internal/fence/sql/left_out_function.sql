CREATE OR REPLACE FUNCTION {{.Log}}.legacy_left_out() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET standard_conforming_strings = on AS
{{literal .Body}}
