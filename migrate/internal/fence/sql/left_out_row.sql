#variable_conflict use_column
DECLARE
    taken record;
BEGIN
-- The trigger is there before the fence, and stays after it and after the table.
    IF NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = to_regclass({{literal .Table}})
                   AND tgfoid = to_regproc(format('%I.refuse_legacy_write', TG_TABLE_SCHEMA))) THEN
        RETURN NEW;
    END IF;
    FOR taken IN
        SELECT t.* FROM unnest(NEW.tags, NEW.versions) t(tag, version),
        LATERAL (SELECT {{range $i, $l := .Key}}{{if $i}}, {{end}}{{.Value}} AS part{{$i}}{{end}}) wanted
        WHERE t.version IS NOT NULL AND EXISTS (
            SELECT FROM {{.Table}} kept
            WHERE true{{range $i, $l := .Key}} AND kept.{{ident .Name}} = wanted.part{{$i}}{{end}})
    LOOP
        RAISE SQLSTATE 'TR005' USING MESSAGE = format(
            'version %s of stream %s belongs to a row of %s that was left out of the migration; '
            'append to another stream, or roll back and migrate that row',
            taken.version, to_json({{streamOf "taken.tag"}}), {{literal .Table}});
    END LOOP;
    RETURN NEW;
-- A table that has lost part of its key is past a rollback, and must not stop the log.
EXCEPTION WHEN undefined_column OR undefined_function OR undefined_object THEN
    RETURN NEW;
END
