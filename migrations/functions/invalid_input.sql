-- Fails where Go gives ErrInvalid.
CREATE OR REPLACE FUNCTION invalid_input(message text) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    RAISE invalid_parameter_value USING MESSAGE = message;
END
$$;
