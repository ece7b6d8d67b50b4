#variable_conflict use_column
BEGIN
    RETURN {{.Body}};
EXCEPTION WHEN data_exception OR integrity_constraint_violation OR program_limit_exceeded OR plpgsql_error THEN
    RETURN NULL;
END
