-- UTF-8 bytes as a value of the model's type, or NULL if the type refuses them.
CREATE OR REPLACE FUNCTION decode_as(bytes bytea, model anyelement, OUT value anyelement)
LANGUAGE plpgsql STABLE COST 5 AS $$
BEGIN
    value := pg_catalog.convert_from(bytes, 'UTF8');
-- In SQL_ASCII, jsonb supports no escape beyond ASCII.
EXCEPTION WHEN data_exception OR program_limit_exceeded OR feature_not_supported THEN
    value := NULL;
END
$$;
