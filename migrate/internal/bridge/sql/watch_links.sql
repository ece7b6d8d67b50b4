CREATE OR REPLACE FUNCTION {{.Function "note_links"}}() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER AS
{{literal (.ForLinks.Body "note")}};
REVOKE ALL ON FUNCTION {{.Function "note_links"}} FROM PUBLIC
