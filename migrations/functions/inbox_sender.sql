-- Sessions serve each other only if they agree in this: their rights, and what a commit waits for.
CREATE OR REPLACE FUNCTION inbox_sender() RETURNS text
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN ARRAY[session_user::text, current_setting('role'), current_setting('synchronous_commit')];
END
$$;
