-- Why this session could not use the log as a distributed schema, with the next step; or NULL.
CREATE OR REPLACE FUNCTION citus_obstacle() RETURNS text
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN CASE
        WHEN pg_is_in_recovery() OR (SELECT groupid <> 0 FROM pg_dist_local_group)
        THEN 'this server is a worker or a standby; connect to the coordinator, '
             'and name no table of this schema in the statement that calls the log'
        -- LOCK goes from node to node in this order, and only the session's own node knows its lock_timeout.
        WHEN (SELECT groupid <> 0 FROM pg_dist_node WHERE noderole = 'primary' AND isactive
              ORDER BY nodename COLLATE "C", nodeport LIMIT 1)
        THEN 'no wait for the gate would time out, because a worker sorts first in pg_dist_node; '
             'give the coordinator the first name with citus_set_coordinator_host'
        WHEN NOT current_setting('citus.enable_ddl_propagation')::boolean
        THEN 'the gate would not reach the workers; turn citus.enable_ddl_propagation on'
        WHEN quote_ident(current_schema) <> current_schema
        THEN 'Citus does not quote its name in grants; use a name that needs no quotes'
        WHEN to_regproc('bridge_rows') IS NOT NULL OR has_trigger('legacy_insert')
        THEN 'old SQL reaches it through a bridge or a view, which needs it on the same server; '
             'keep it undistributed until it is cut over and the view is dropped'
        WHEN has_trigger('legacy_left_out') AND has_trigger('refuse_legacy_write')
        THEN 'appends are checked against rows that its migration left out, which needs their table on the same server; '
             'keep it undistributed until that table is dropped'
    END;
END
$$;
