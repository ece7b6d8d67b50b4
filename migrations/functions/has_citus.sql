-- Whether the database has Citus. It claims IMMUTABLE so that the planner calls it, and a cached plan costs nothing.
-- Creating the extension drops every cached plan.
--
-- Where a log is distributed, its functions run on the coordinator, which sends each statement that names a table to
-- the log's worker. So such a statement may call no function that reads a table, and each has a snapshot of its own.
CREATE OR REPLACE FUNCTION has_citus() RETURNS boolean
LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    RETURN pg_catalog.to_regclass('pg_catalog.pg_dist_partition') IS NOT NULL;
END
$$;
