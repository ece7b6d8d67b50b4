-- Brings strays up to date for some keys, given the changes that dequeue told of and the verdicts of absorb_rows.
CREATE OR REPLACE FUNCTION note_strays(keys jsonb[], changes text[], verdicts row_verdict[]) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    WITH by_place AS (
        SELECT place, (array_agg(key) FILTER (WHERE made IS NOT NULL))[1] AS key, max(made) AS made,
               count(known) > 0 AS present, max(stream) AS stream, max(version) AS version, max(reason) AS reason,
               bool_or(known) AS known, bool_or(same_row) AS same_row, bool_or(fresh) AS fresh
        FROM (SELECT *, NULL::jsonb AS key, NULL::text AS made FROM unnest(verdicts)
              UNION ALL
              SELECT place, NULL, NULL, NULL, NULL, NULL, NULL, key, made
              FROM unnest(keys, changes) WITH ORDINALITY k(key, made, place)) both_sides
        GROUP BY place
    ), judged AS MATERIALIZED (
        SELECT *, CASE
            WHEN reason IS NOT NULL AND known AND (same_row OR made ~ 'U' AND was IS DISTINCT FROM 'set_aside')
                THEN 'changed'
            WHEN reason IS NOT NULL THEN 'set_aside'
            WHEN present OR made ~ 'M' AND made !~ 'D' THEN NULL
            WHEN made !~ 'D' AND key @? '$.* ? (@ == null)' THEN 'set_aside'
            -- The log never had a row that was set aside, or that came and went within this batch.
            WHEN was IN ('changed', 'gone') OR was IS NULL AND made ~ '[DT]' AND made !~ 'I' THEN 'gone' END AS kind
        FROM (SELECT *, (SELECT kind FROM strays WHERE key_hash = hash) AS was
              FROM by_place, LATERAL (SELECT sha256(convert_to(key::text, getdatabaseencoding()))) h(hash)
              OFFSET 0) looked_up
    ), orphaned AS (
        -- An update alone has made a new event, so the row's former one has no row. Later updates must not settle that.
        INSERT INTO strays (key_hash, key, kind, reason)
        SELECT sha256(hash), key, 'gone', 'it has been given another stream or version, and so counts as a new row'
        FROM judged WHERE fresh AND made ~ '^U+$' AND was IS DISTINCT FROM 'set_aside'
                      AND NOT (SELECT filters FROM bridged_tables t WHERE n = (judged.key -> '')::integer)
        ON CONFLICT DO NOTHING
    ), settled AS (
        DELETE FROM strays WHERE key_hash = ANY (ARRAY(SELECT hash FROM judged WHERE was IS NOT NULL AND kind IS NULL)))
    INSERT INTO strays AS old (key_hash, key, kind, stream, version, reason)
    SELECT hash, key, kind, stream, version, CASE
        WHEN kind = 'changed' THEN 'it has been changed since the log took it'
        WHEN made ~ 'T' THEN 'the table has been truncated'
        WHEN kind = 'gone' THEN 'it has been deleted'
        ELSE coalesce(reason, 'its key has a NULL') END
    FROM judged WHERE kind IS NOT NULL
    ON CONFLICT (key_hash) DO UPDATE
    SET kind = excluded.kind, stream = excluded.stream, version = excluded.version, reason = excluded.reason,
        since = CASE WHEN old.kind = excluded.kind THEN old.since ELSE excluded.since END;
END
$$;
