-- Gives events the data and metadata of their updated rows, on record, and returns how many it changed.
-- A mask cannot be told from a correction, so both are followed. The caller has the gate.
CREATE OR REPLACE FUNCTION follow_rows(updated mapped_row[]) RETURNS integer
LANGUAGE plpgsql SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    r         mapped_row;
    e         events;
    back      returned;
    amended   record;
    same_data boolean;
    same_meta boolean;
    old_text  text;
    new_text  text;
    followed  bigint[] := '{}';
    gainers   bigint[] := '{}';
BEGIN
    FOREACH r IN ARRAY updated LOOP
        SELECT * INTO e FROM events WHERE position = coalesce(
            (SELECT position FROM tags WHERE tag = r.tag AND version = r.version),
            (SELECT position FROM events WHERE id = r.id AND tags[1] = 'late-' || r.tag));
        SELECT * INTO back FROM returned WHERE position = e.position;
        -- Another row may have taken the version. An event from Go need not have its row's id.
        CONTINUE WHEN e.position IS NULL OR r.problem IS NOT NULL OR e.position = ANY (followed)
            OR back.reason IS NOT NULL AND e.versions <> '{}' OR e.append_size IS NULL AND r.id <> e.id
            OR r.position <> (SELECT old_position FROM renumbered WHERE position = e.position);
        -- The row of an event from Go is only a likeness, and may be as it was but for its type.
        CONTINUE WHEN back.content IN (content_digest(r.type, r.data, r.metadata, r.occurred_at),
                                       content_digest(e.type, r.data, r.metadata, r.occurred_at),
                                       content_digest(e.type, r.data, r.metadata, e.occurred_at));
        same_data := r.data IS NOT DISTINCT FROM e.data
            OR (decode_as(r.data, NULL::jsonb) = decode_as(e.data, NULL::jsonb)) IS TRUE;
        same_meta := r.metadata IS NOT DISTINCT FROM e.metadata
            OR (decode_as(r.metadata, NULL::jsonb) = decode_as(e.metadata, NULL::jsonb)) IS TRUE
            OR (SELECT NOT mapping -> 'fields' ? 'metadata' FROM bridged_tables WHERE starts_with(r.stream, prefix)
                ORDER BY prefix DESC LIMIT 1) IS TRUE;
        CONTINUE WHEN same_data AND same_meta;

        old_text := lower(encode(coalesce(e.data, '') || coalesce(e.metadata, ''), 'escape'));
        IF back.digest IS NOT NULL THEN
            UPDATE returned
            SET digest = r.digest, extra = r.extra, content = content_digest(e.type, r.data, r.metadata, r.occurred_at)
            WHERE position = e.position;
        END IF;
        IF back.digest IS NULL OR NOT same_data THEN
            e.data := r.data;
        END IF;
        IF back.digest IS NULL OR NOT same_meta THEN
            e.metadata := r.metadata;
        END IF;
        -- Where a payload is an expression, extra has its columns.
        IF e.append_size IS NULL THEN
            e.extra := r.extra;
            e.verbatim := r.verbatim;
        END IF;
        new_text := lower(encode(coalesce(e.data, '') || coalesce(e.metadata, ''), 'escape'));

        -- A writer's tag goes with the value that it repeats. A short one counts only as a whole string.
        amended := amend_event(e.position, e.data, e.metadata, e.extra, e.verbatim, ARRAY(
            SELECT tag FROM unnest(e.tags) tag,
                lower(encode(convert_to(substr(tag, strpos(tag, ':') + 1), 'UTF8'), 'escape')) value,
                LATERAL (SELECT CASE WHEN length(value) < 6 THEN '"' || value || '"' ELSE value END) sought(piece)
            WHERE strpos(old_text, piece) > 0 AND strpos(new_text, piece) = 0));
        followed := array_append(followed, e.position);
        IF amended.gained <> '{}' THEN
            gainers := array_append(gainers, e.position);
        END IF;
    END LOOP;
    IF followed <> '{}' THEN
        INSERT INTO redactions (n, reason, positions, retagged)
        SELECT coalesce(max(n), 0) + 1, 'the rows were updated in the bridged table',
               ARRAY(SELECT unnest(followed) ORDER BY 1), gainers
        FROM redactions;
    END IF;
    RETURN cardinality(followed);
END
$$;
