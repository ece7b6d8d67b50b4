-- None depends on the table in the catalog, so none stands in the way of old code's ALTER TABLE.
SELECT set_config('search_path', concat_ws(', ', nullif(current_setting('search_path'), ''), 'pg_temp'), true);
DROP FUNCTION IF EXISTS {{.Function "rows"}}, {{.Function "earlier"}},
                        {{.Function "enqueue"}}, {{.Function "insert"}};

-- The rows with some keys, as events. problem says why the log cannot hold one.
CREATE FUNCTION {{.Function "rows"}}(jsonb[], boolean DEFAULT false)
RETURNS SETOF {{.Log}}.mapped_row LANGUAGE plpgsql STABLE ROWS 100
{{template "settings"}}
{{- if .Source.Joined}} SET plan_cache_mode = force_custom_plan {{template "free_planner"}}{{end}} AS
{{literal (.Body "rows")}};

-- The keys of the rows that come before those with some keys in their streams, and that the log lacks.
CREATE FUNCTION {{.Function "earlier"}}(jsonb[]) RETURNS jsonb[] LANGUAGE plpgsql STABLE
{{template "settings"}} AS
{{literal (.Body "earlier")}};

-- Notes every row of a partition.
CREATE FUNCTION {{.Function "enqueue"}}(regclass) RETURNS void LANGUAGE plpgsql
{{template "settings"}} {{template "free_planner"}} AS
{{literal (.Body "enqueue")}};

-- Inserts an event's row. The table's triggers and defaults are its owner's code, so they get no superuser's rights.
CREATE FUNCTION {{.Function "insert"}}(text, bigint, text, uuid, bytea, bytea, timestamptz, timestamptz, text[])
RETURNS void LANGUAGE plpgsql SECURITY DEFINER
{{template "settings"}} SET plan_cache_mode = auto {{template "free_planner"}} AS
{{literal (.Body "insert")}};
REVOKE ALL ON FUNCTION {{.Function "insert"}} FROM PUBLIC
{{- define "free_planner" -}}
SET enable_seqscan = on SET enable_bitmapscan = on SET enable_sort = on
{{- end}}
