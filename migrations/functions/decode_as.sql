-- UTF-8 bytes as a value of the model's type, or NULL if the type refuses them.
CREATE OR REPLACE FUNCTION decode_as(bytes bytea, model anyelement, OUT value anyelement)
LANGUAGE plpgsql STABLE COST 5 AS $$
BEGIN
    value := pg_catalog.convert_from(bytes, 'UTF8');
EXCEPTION WHEN data_exception OR program_limit_exceeded THEN
    value := NULL;
END
$$;
