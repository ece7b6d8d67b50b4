-- What is copied must not depend on a role's or a server's defaults, and no row may be hidden.
SET client_encoding = 'UTF8'; SET standard_conforming_strings = on; SET row_security = off;
SET DateStyle = 'ISO'; SET IntervalStyle = 'postgres'; SET extra_float_digits = 1; SET bytea_output = 'hex';
SET default_transaction_isolation = 'read committed';
SET statement_timeout = 0; SET idle_session_timeout = 0; SET idle_in_transaction_session_timeout = '1min';
SET plan_cache_mode = force_custom_plan; SET jit = off; SET work_mem = '64MB'; SET maintenance_work_mem = '256MB';
SELECT pg_catalog.set_config('search_path', 'pg_catalog, ' || pg_catalog.current_setting('search_path'), false)
WHERE pg_catalog.current_setting('search_path') <> '';
SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'
