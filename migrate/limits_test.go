package migrate_test

import (
	"os"
	"strings"
	"testing"

	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

func TestPlanSaysWhatAViewCannotDo(t *testing.T) {
	t.Parallel()
	db := load(t, plainTable(`, event_id uuid CONSTRAINT one_id UNIQUE`)+intoPlain+`('a', 0);
		CREATE INDEX by_stream ON ev (stream_id);
		CREATE INDEX by_type ON ev (event_type, id);
		CREATE INDEX by_content ON ev USING gin (data);
		CREATE INDEX by_category ON ev (split_part(stream_id, '-', 1));
		CREATE FUNCTION lock_stream(text) RETURNS void LANGUAGE sql AS 'SELECT pg_advisory_xact_lock(hashtext($1))';
		CREATE FUNCTION write(text) RETURNS void LANGUAGE sql
		AS $$ SELECT lock_stream($1); INSERT INTO ev (stream_id) VALUES ($1) ON CONFLICT DO NOTHING $$;
		CREATE FUNCTION unrelated() RETURNS void LANGUAGE plpgsql AS 'BEGIN LOCK TABLE seven; END'`)
	report := planned(t, db, plain)
	for code, phrases := range map[string][]string{
		"lost_index":        {"by_type", "by_content", "by_category", "one_id"},
		"table_ddl":         {"CREATE INDEX IF NOT EXISTS"},
		"no_primary_key":    {"(id)", "ActiveRecord"},
		"on_conflict":       {"ON CONFLICT", "write(text)"},
		"locks":             {"advisory", "LOCK TABLE", "write(text)"},
		"never_change":      {"UPDATE"},
		"version_order":     {"23505"},
		"assigned_position": {"RETURNING"},
	} {
		pgtest.Contains(t, said(t, report, code), phrases...)
	}
	for _, spared := range []string{"by_stream", "one_version", "ev_pkey", "unrelated"} {
		pgtest.Equal(t, strings.Contains(said(t, report, "lost_index")+said(t, report, "locks"), spared), false)
	}

	pgtest.Equal(t, codes(planned(t, db, migrate.Config{Table: "ev", RejectLegacyWrites: true}).Warnings), nil)
	pgtest.Equal(t, codes(run(t, db, migrate.Config{Table: "ev", Cutover: true}).Warnings), codes(report.Warnings))
}

func TestPlanSaysWhatBreaksInAKnownSystem(t *testing.T) {
	t.Parallel()
	for file, c := range map[string]struct{ table, phrase string }{
		"eventsourcing": {"stored_events", "CREATE_TABLE"},
		"message-db":    {"message_store.messages", "write_message"},
	} {
		sql, err := os.ReadFile("testdata/systems/" + file + ".sql")
		pgtest.Must(t, err)
		report := planned(t, load(t, string(sql)), migrate.Config{Table: c.table})
		pgtest.Contains(t, said(t, report, "preset_old_sql"), c.phrase)
	}
}

func TestViewIsIndexedInTheOrderOfTheTablesKey(t *testing.T) {
	t.Parallel()
	db := load(t, `
		CREATE TABLE ev (aggregate_type text, aggregate_id text, version int, event_type text, data jsonb,
		                 PRIMARY KEY (aggregate_id, aggregate_type, version));
		INSERT INTO ev SELECT 'kind' || n % 500, n, 1, 'E' FROM generate_series(1, 20000) n`)
	migrated(t, db, plain)
	if buffers := db.Buffers(`SELECT * FROM ev WHERE aggregate_id = '77'`); buffers > 30 {
		t.Fatalf("loading an aggregate touches %d buffers", buffers)
	}
}

func TestPlanWarnsThatIDsBecomeUnique(t *testing.T) {
	t.Parallel()
	db := load(t, plainTable(`, event_id uuid`))
	pgtest.Contains(t, said(t, planned(t, db, plain), "unique_id"), "event_id", "--map id=NULL")
}

func TestViewReplacesAnIndexThatWasLeftHalfBuilt(t *testing.T) {
	t.Parallel()
	const ofView = `indexrelid::regclass::text LIKE 'dcb.legacy%'`
	db := load(t, plainTable("")+intoPlain+`('a', 0)`)
	migrated(t, db, plain)
	rollBack(t, db, plain)
	db.Exec(`UPDATE pg_index SET indisvalid = false WHERE ` + ofView)
	migrated(t, db, plain)
	pgtest.Equal(t, db.Text(`SELECT string_agg(indisvalid::text, ' ') FROM pg_index WHERE `+ofView), "true true")
}
