-- The mapping means what it meant to the backfill, whoever calls, and no row is hidden from it.
SET search_path FROM CURRENT SET standard_conforming_strings = on SET row_security = off SET TimeZone FROM CURRENT
SET DateStyle FROM CURRENT SET IntervalStyle FROM CURRENT
SET extra_float_digits FROM CURRENT SET bytea_output FROM CURRENT
