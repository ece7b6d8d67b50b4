-- The trigger that keeps events from changing.
CREATE OR REPLACE FUNCTION refuse_change() RETURNS trigger
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    -- The backfill may repair or discard its own copy while the legacy table is still the truth.
    IF current_setting('tributary.discard', true) = 'on' THEN
        IF (SELECT NOT writable FROM store) THEN
            RETURN NULL;
        END IF;
    END IF;
    -- Redaction, and the removal of a tag rule. Both need rights that appending does not give.
    IF current_setting('tributary.amend', true) = 'on' AND TG_OP <> 'TRUNCATE' AND TG_LEVEL = 'STATEMENT'
            AND TG_TABLE_NAME NOT IN ('store', 'redactions') THEN
        RETURN NULL;
    END IF;
    RAISE EXCEPTION 'events never change: % on %.% is refused', TG_OP, TG_TABLE_SCHEMA, TG_TABLE_NAME
        USING ERRCODE = 'restrict_violation', HINT = 'Append an event that corrects the earlier one.';
END
$$;
