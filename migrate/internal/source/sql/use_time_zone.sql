SELECT (SELECT set_config('TimeZone', name, false) FROM pg_timezone_names
        WHERE lower(name) = lower($1) AND name ~ '/|^UTC$' LIMIT 1)
