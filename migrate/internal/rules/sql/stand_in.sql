-- It is for columns_of. Whoever calls, it belongs to the log's owner, who can then replace it.
CREATE OR REPLACE FUNCTION {{.Log}}.stand_in_columns({{.Log}}.events) RETURNS json LANGUAGE plpgsql STABLE
SET search_path = {{.SearchPath}} SET standard_conforming_strings = on SET TimeZone = {{literal .TimeZone}}
SET DateStyle FROM CURRENT SET IntervalStyle FROM CURRENT
SET extra_float_digits FROM CURRENT SET bytea_output FROM CURRENT AS
{{literal .Body}};
GRANT EXECUTE ON FUNCTION {{.Log}}.stand_in_columns TO PUBLIC;
ALTER FUNCTION {{.Log}}.stand_in_columns OWNER TO {{ident .Owner}}
