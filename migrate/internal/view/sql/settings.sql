-- For a function that runs with its owner's rights, and turns values into text that others will read.
SET search_path = pg_catalog, pg_temp SET standard_conforming_strings = on
SET DateStyle FROM CURRENT SET IntervalStyle FROM CURRENT
SET extra_float_digits FROM CURRENT SET bytea_output FROM CURRENT
