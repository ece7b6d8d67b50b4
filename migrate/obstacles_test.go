package migrate_test

import (
	"slices"
	"testing"

	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

func TestWhatWouldBreakIsListedAndStopsTheCutover(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20)+`
		CREATE TABLE outbox (event bigint REFERENCES ledger);
		CREATE VIEW openings AS SELECT * FROM ledger WHERE event_type = 'Opened';
		CREATE FUNCTION history() RETURNS SETOF ledger LANGUAGE sql AS 'TABLE ledger';
		CREATE FUNCTION nothing() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
		CREATE TRIGGER project AFTER INSERT ON ledger FOR EACH ROW EXECUTE FUNCTION nothing();
		CREATE TRIGGER harmless BEFORE UPDATE ON ledger FOR EACH ROW EXECUTE FUNCTION nothing();
		CREATE PUBLICATION everything FOR ALL TABLES;
		ALTER TABLE ledger ENABLE ROW LEVEL SECURITY, ADD command_id text UNIQUE;
		CREATE UNIQUE INDEX one_opening ON ledger (stream_id) WHERE event_type = 'Opened';
		CREATE TABLE accounts (stream_id text PRIMARY KEY, current_version bigint);
		CREATE TABLE snapshots (stream_id text PRIMARY KEY, version bigint, state jsonb)`)
	config := migrate.Config{Table: "ledger", Map: fields{"type": "upper(event_type)"}}
	want := []string{
		"irreversible", "unique_key", "dependent", "dependent", "foreign_key", "publication", "row_security",
		"stream_heads", "trigger", "unique_key",
	}

	plan, err := migrate.Plan(t.Context(), db.Pool, config)
	pgtest.Must(t, err)
	pgtest.Equal(t, codes(plan.Warnings),
		slices.Concat([]string{"published_log"}, want, []string{"read_only_streams", "row_security"}))
	config.Cutover = true
	var messages string
	for _, problem := range refused(t, db, config, "10 problems", "--reject-legacy-writes").Problems {
		messages += problem.Message + "\n"
	}
	pgtest.Contains(t, messages, "upper(event_type)", "ledger_command_id_key", "view openings", "function history()",
		"outbox_event_fkey",
		"publication everything", "accounts looks like", "trigger project", "one_opening")

	config.RejectLegacyWrites = true
	pgtest.Equal(t, run(t, db, config).KeptTable, "")
	_, err = db.Pool.Exec(t.Context(), insertInto+`('s', 0, 'E', '{}')`)
	pgtest.Fails(t, err, nil, "takes no writes")
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM openings`), 2)
}

func TestKeyThatCannotBeSplitStopsTheView(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Bare+`INSERT INTO bare VALUES ('meeting-room', '1', 1, 'E', '')`)
	run(t, db, migrate.Config{Table: "bare"})
	// As a copy of schema version 7 has it.
	db.Exec(`UPDATE dcb.backfill SET mapping = mapping - 'escapes_key'`)
	_, err := migrate.Cutover(t.Context(), db.Pool, migrate.Config{Table: "bare"})
	pgtest.Fails(t, err, migrate.ErrRefused, "hyphen", "(meeting-room,1)", "--restart")

	_, store := migrated(t, db, migrate.Config{Table: "bare", Restart: true})
	pgtest.Equal(t, layout(t, store)[0], "1:meeting%2Droom-1@1")
}

func TestViewMergesTablesAndAllAreFenced(t *testing.T) {
	t.Parallel()
	db := load(t, `
		CREATE SEQUENCE shared;
		CREATE TABLE north (id bigint DEFAULT nextval('shared'), stream text, version int, type text, data text);
		CREATE TABLE south (LIKE north INCLUDING ALL);
		CREATE VIEW everywhere AS TABLE north UNION ALL TABLE south;
		INSERT INTO north VALUES (DEFAULT, 'n', 0, 'E', ''); INSERT INTO south VALUES (DEFAULT, 's', 0, 'E', '');
		SELECT nextval('shared')`)
	config := during(db, "everywhere", "locking",
		`INSERT INTO south VALUES (DEFAULT, 's', 1, 'E', ''); SELECT nextval('shared')`)
	pgtest.Equal(t, codes(refused(t, db, config).Problems), []string{"not_a_table"})

	config.RejectLegacyWrites = true
	_, store := migrated(t, db, config)
	appendTo(t, store, "n", 0)
	pgtest.Equal(t, layout(t, store), []string{"1:n@0", "2:s@0", "4:s@1", "6:n@1"})
	for _, table := range []string{"north", "south"} {
		_, err := db.Pool.Exec(t.Context(), `INSERT INTO `+table+` DEFAULT VALUES`)
		pgtest.Fails(t, err, nil, "takes no writes")
	}
}

func TestSourceThatCannotBeFencedSaysSo(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(2)+`
		CREATE FUNCTION hidden() RETURNS SETOF ledger STABLE LANGUAGE sql AS 'TABLE ledger';
		CREATE VIEW indirect AS SELECT * FROM hidden()`)
	refused(t, db, migrate.Config{Table: "indirect", Cutover: true, RejectLegacyWrites: true}, "cannot stop writes",
		"hidden()")
}

func TestKeysStillCoverRowsThatWereLeftOut(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20))
	migrated(t, db, migrate.Config{Table: "ledger", Where: "payload->>'owner' IS DISTINCT FROM 'o1'"})
	_, err := db.Pool.Exec(t.Context(), insertInto+`('account-1', 0, 'E', '{}')`)
	violates(t, err, "23505", "ledger_stream_version")
	db.Exec(insertInto + `('account-0', 10, 'E', '{}')`)
}

func TestStreamIDsThatIgnoreCase(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(10)+`
		CREATE COLLATION any_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
		ALTER TABLE ledger ALTER stream_id TYPE text COLLATE any_case`)
	pgtest.Equal(t, codes(refused(t, db, migrate.Config{Table: "ledger", Cutover: true}).Problems),
		[]string{"folded_stream"})
	db.Exec(insertInto + `('ACCOUNT-0', 10, 'E', '{}')`)
	refused(t, db, ledger, `"ACCOUNT-0" and "account-0"`, "lower(COLUMN)")
}

func TestSharedSchemaIsWarnedOf(t *testing.T) {
	t.Parallel()
	report := run(t, load(t, fixture.Ledger(10)), migrate.Config{Table: "ledger", Schema: "public"})
	pgtest.Equal(t, codes(report.Warnings), []string{"shared_schema"})
}
