-- A writer whose snapshot predates a change of settings can no longer lock the gate's row.
CREATE OR REPLACE FUNCTION settings_changed() RETURNS trigger
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    UPDATE gate SET one_row = true;
    PERFORM announce();
    RETURN NULL;
END
$$;
