-- An event's unmapped columns, as tag rules see them. One from Go has those of the row that was written for it.
-- With no row, as after a cutover, stand_in_columns says what that would hold: migrate/internal/rules generates it.
CREATE OR REPLACE FUNCTION columns_of(event events) RETURNS json
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    held json := event.extra;
BEGIN
    IF event.append_size IS NULL THEN
        RETURN held;
    END IF;
    SELECT extra INTO held FROM returned WHERE position = event.position;
    IF held IS NULL AND event.versions <> '{}' AND to_regproc('stand_in_columns') IS NOT NULL THEN
        RETURN stand_in_columns(event);
    END IF;
    RETURN held;
END
$$;
