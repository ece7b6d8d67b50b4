{{template "stop_go" .}};
-- The caller has locked the table, so no writer is halfway through the function that this replaces.
CREATE OR REPLACE FUNCTION {{.Function "note"}}() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER AS
{{literal (.Body "note")}};
REVOKE ALL ON FUNCTION {{.Function "note"}} FROM PUBLIC
