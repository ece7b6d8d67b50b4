-- Brings a distributed log back to the coordinator. docs/citus.md is its contract.
-- Citus makes the tables anew. It drops the functions that take their rows, and forgets comments and the
-- grants on the views. What this cannot put back makes it fail.
CREATE OR REPLACE FUNCTION undistribute() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET client_min_messages = error AS $$
DECLARE
    place     regnamespace := quote_ident(current_schema);
    restored  text := pg_get_viewdef('restored');
    repairs   text[];
    statement text;
    counter   record;
    comments  text[];
    had       text[];
    lost      text[];
BEGIN
    IF NOT has_citus() THEN
        RETURN;
    ELSIF NOT EXISTS (SELECT FROM pg_dist_schema WHERE schemaid = place) THEN
        RETURN;
    ELSIF has_trigger('legacy_insert') THEN
        RAISE SQLSTATE 'TR011' USING MESSAGE = 'Citus would drop the triggers of the view that old SQL writes through; '
            'take the database out with pg_dump, and restore that';
    END IF;
    PERFORM lock_whole_log();
    had := inventory();
    comments := comments();
    repairs := ARRAY(
        SELECT format('ALTER MATERIALIZED VIEW restored OWNER TO %s', relowner::regrole)
        FROM pg_class WHERE oid = 'restored'::regclass
        UNION ALL
        SELECT format('%s; ALTER FUNCTION %s OWNER TO %s; GRANT EXECUTE ON FUNCTION %2$s TO PUBLIC',
                      pg_get_functiondef(oid), oid::regprocedure, proowner::regrole)
        FROM pg_proc WHERE pronamespace = place AND takes_rows(oid) AND NOT prosecdef
        UNION ALL
        SELECT format('GRANT %s ON %s TO %s %s', privilege_type, oid::regclass,
                      CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END,
                      CASE WHEN is_grantable THEN 'WITH GRANT OPTION' END)
        FROM pg_class, aclexplode(relacl) WHERE relnamespace = place AND relkind IN ('v', 'm'));

    DROP MATERIALIZED VIEW restored;
    -- Citus takes no identity column back, nor lets a worker drop one.
    SET LOCAL citus.enable_ddl_propagation = off;
    FOR counter IN
        SELECT attrelid::regclass AS owner, attname, attidentity, s.*, pg_sequence_last_value(seqrelid) AS last
        FROM pg_attribute JOIN pg_class c ON c.oid = attrelid
        JOIN pg_depend ON refobjid = attrelid AND refobjsubid = attnum AND deptype = 'i'
        JOIN pg_sequence s ON seqrelid = objid AND classid = 'pg_class'::regclass
        WHERE relnamespace = place AND attidentity <> ''
    LOOP
        repairs := repairs || format(
            'ALTER TABLE %s ALTER %I ADD GENERATED %s AS IDENTITY (SEQUENCE NAME %s '
                'INCREMENT %s MINVALUE %s MAXVALUE %s START %s CACHE %s %s CYCLE); SELECT setval(%4$L, %11$s, %12$L)',
            counter.owner, counter.attname, CASE counter.attidentity WHEN 'a' THEN 'ALWAYS' ELSE 'BY DEFAULT' END,
            counter.seqrelid::regclass, counter.seqincrement, counter.seqmin, counter.seqmax, counter.seqstart,
            counter.seqcache, CASE WHEN NOT counter.seqcycle THEN 'NO' END,
            coalesce(counter.last, counter.seqstart), counter.last IS NOT NULL);
        EXECUTE format('ALTER TABLE %s ALTER %I DROP IDENTITY', counter.owner, counter.attname);
    END LOOP;
    SET LOCAL citus.enable_ddl_propagation = on;
    PERFORM citus_schema_undistribute(place);
    -- This is no restore, so the view must not see the version while it is filled.
    UPDATE tributary_version SET version_id = -version_id;
    EXECUTE 'CREATE MATERIALIZED VIEW restored AS ' || restored;
    UPDATE tributary_version SET version_id = -version_id;
    FOREACH statement IN ARRAY repairs LOOP
        EXECUTE statement;
    END LOOP;
    lost := ARRAY(SELECT unnest(had) EXCEPT SELECT unnest(inventory()) ORDER BY 1);
    IF lost <> '{}' THEN
        RAISE SQLSTATE 'TR011' USING MESSAGE = format(
            'Citus would drop %s; nothing has changed: remove that, and put it back afterwards',
            array_to_string(lost, ', '));
    END IF;
    FOREACH statement IN ARRAY ARRAY(SELECT unnest(comments) EXCEPT SELECT unnest(comments())) LOOP
        EXECUTE statement;
    END LOOP;
END
$$;
