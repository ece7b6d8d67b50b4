-- Covers what a mapping reads from a row, but for its place. Digests are stored, so this must go on giving the same.
CREATE OR REPLACE FUNCTION content_digest(type text, data bytea, metadata bytea, occurred_at timestamptz) RETURNS bytea
LANGUAGE sql STABLE AS $$
    SELECT sha256(sha256(convert_to(type, 'UTF8')) || coalesce(sha256(data), '-')
                  || coalesce(sha256(metadata), '-') || coalesce(timestamptz_send(occurred_at), ''))
$$;
