-- All the tables' rows. The planner puts the body in place of a call.
CREATE OR REPLACE FUNCTION {{.Log}}.bridge_rows(jsonb[], boolean DEFAULT false)
RETURNS SETOF {{.Log}}.mapped_row LANGUAGE sql STABLE AS {{literal (.Body "union_query")}}
