-- Gives an amount back, or fails if it is past a limit. Callers have the numbers of internal/limits.
CREATE OR REPLACE FUNCTION within_limit(what text, amount bigint, unit text, most bigint, remedy text) RETURNS bigint
LANGUAGE plpgsql AS $$
BEGIN
    IF amount > most THEN
        PERFORM invalid_input(format('%s has %s %s, over the limit of %s; %s', what, amount, unit, most, remedy));
    END IF;
    RETURN amount;
END
$$;
