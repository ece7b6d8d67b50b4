-- The functions whose source writes to a table of this name, each with the code of a limit that it seems to meet.
WITH functions AS MATERIALIZED (
    SELECT oid, proname, prosrc FROM pg_proc
    WHERE prolang IN (SELECT oid FROM pg_language WHERE lanname NOT IN ('c', 'internal'))
      AND pronamespace NOT IN ('pg_catalog'::regnamespace, 'information_schema'::regnamespace)
      AND pronamespace NOT IN (SELECT relnamespace FROM pg_class WHERE relname = 'tributary_version')
), named(pattern) AS (SELECT {{template "named" .}})
SELECT code, f.oid::regprocedure::text FROM functions f, named, LATERAL (
    SELECT prosrc ~* ('insert\s+into' || pattern) AS inserts OFFSET 0
) does, LATERAL (VALUES
    ('on_conflict', inserts AND prosrc ~* 'on\s+conflict'),
    ('never_change', prosrc ~* ('(update|delete\s+from|truncate(\s+table)?)' || pattern)),
    ('locks', prosrc ~* ('lock(\s+table)?' || pattern) OR inserts AND EXISTS (
        SELECT FROM functions locker WHERE locker.prosrc ~* 'pg_advisory(_xact)?_lock'
        AND (locker.oid = f.oid OR strpos(f.prosrc, locker.proname || '(') > 0)))
) limits(code, met) WHERE met ORDER BY 2
