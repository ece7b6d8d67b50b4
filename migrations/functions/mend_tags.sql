-- Ends the restore of a dump that took events and tags at different moments. It leaves a whole log
-- alone. docs/citus.md is its contract.
CREATE OR REPLACE FUNCTION mend_tags() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    amend text := current_setting('tributary.amend', true);
BEGIN
    IF (SELECT relispopulated FROM pg_class WHERE oid = 'restored'::regclass) THEN
        RETURN;
    END IF;
    -- This only refuses all but the owner.
    REFRESH MATERIALIZED VIEW restored WITH NO DATA;
    SET LOCAL tributary.amend = on;
    DELETE FROM tags WHERE position > head();
    PERFORM set_config('tributary.amend', amend, true);
    INSERT INTO tags (position, version, tag, type)
    SELECT position, version, tag, type FROM events, unnest(events.tags, versions) own(tag, version)
    WHERE position > (SELECT coalesce(max(position), 0) FROM tags);
    REFRESH MATERIALIZED VIEW restored;
END
$$;
