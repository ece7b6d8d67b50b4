-- An open log takes nothing more until a sweep has found the rows that the old triggers may have missed.
INSERT INTO {{.Log}}.queue
SELECT pg_current_xact_id(), '-infinity', 'I', NULL FROM {{.Log}}.backfill, {{.Log}}.bridge_state()
WHERE bridged AND (fault IS NOT NULL OR family <> known_family OR bridge_key <> {{array .KeyNames}});
-- The caller has locked the table, so no writer is halfway through the function that this replaces.
CREATE OR REPLACE FUNCTION {{.Log}}.bridge_note() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER AS
{{literal (.Body "note")}};
REVOKE ALL ON FUNCTION {{.Log}}.bridge_note FROM PUBLIC
