package migrate_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

// These tests change the table while a command works on it, or between two commands.

const replaceLedger = `
	ALTER TABLE ledger RENAME TO ledger_2025;
	CREATE TABLE ledger (LIKE ledger_2025 INCLUDING ALL);
	` + insertInto + `('in-the-new-table', 0, 'E', '{}')`

func TestTableThatChangesDuringACutoverIsNotSwitched(t *testing.T) {
	t.Parallel()
	db := pgtest.New(t)
	for named, change := range map[string]string{
		"public.ledger_2025":  replaceLedger,
		"column tenant":       `ALTER TABLE ledger ADD tenant text DEFAULT 'acme'`,
		"column stream_id":    `ALTER TABLE ledger ALTER stream_id TYPE varchar(300)`,
		"column event_type":   `ALTER TABLE ledger ALTER event_type SET DEFAULT 'Unknown'`,
		"one_at_a_time":       `CREATE UNIQUE INDEX one_at_a_time ON ledger (occurred_at)`,
		"polite":              `ALTER TABLE ledger ADD CONSTRAINT polite CHECK (event_type <> 'Rude')`,
		"public.ledger_child": `CREATE TABLE ledger_child () INHERITS (ledger)`,
		"openings":            `CREATE VIEW openings AS TABLE ledger`,
		"outbox_event_fkey":   `CREATE TABLE outbox (event bigint REFERENCES ledger)`,
	} {
		for _, step := range []string{"copying", "locking"} {
			db.Exec(`DROP SCHEMA public CASCADE; CREATE SCHEMA public;` + fixture.Ledger(20))
			config := during(db, "ledger", step, change)
			config.Restart = true
			report, err := migrate.Run(t.Context(), db.Pool, config)
			if !errors.Is(err, migrate.ErrRefused) {
				pgtest.Fails(t, err, migrate.ErrDiffers, "nothing was switched")
			}
			pgtest.Contains(t, err.Error(), named)
			pgtest.Equal(t, report.Phase, migrate.PhaseCopying)
			pgtest.Equal(t, db.Int(`SELECT count(*) FROM pg_trigger WHERE tgname LIKE 'tributary%'`), 0)
		}
	}
}

func TestReplacedTableIsNeitherVerifiedNorTakenForTheTruth(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20))
	config := during(db, "ledger", "verifying", replaceLedger)
	config.Cutover = false
	_, err := migrate.Run(t.Context(), db.Pool, config)
	pgtest.Fails(t, err, migrate.ErrDiffers, "ledger_2025")
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM dcb.events`), 20)

	db.Exec(`DROP TABLE ledger; ALTER TABLE ledger_2025 RENAME TO ledger`)
	_, err = migrate.Verify(t.Context(), db.Pool,
		during(db, "ledger", "verifying tags", `ALTER TABLE ledger ADD n int`))
	pgtest.Fails(t, err, migrate.ErrDiffers, "column n")
}

func TestChangesThatDoNotMatterStopNothing(t *testing.T) {
	t.Parallel()
	db := load(t, partitioned)
	config := during(db, "parted", "copying", `CREATE TABLE later PARTITION OF parted FOR VALUES FROM (100) TO (200)`)
	config.Cutover = false
	run(t, db, config)
	migrated(t, db, during(db, "parted", "copying", `CREATE INDEX ON parted (type); ANALYZE parted`))
}

const partitioned = `
	CREATE TABLE parted (id bigserial PRIMARY KEY, stream_id text, version int, type text, data jsonb, note text)
	PARTITION BY RANGE (id);
	CREATE TABLE old PARTITION OF parted FOR VALUES FROM (1) TO (4);
	CREATE TABLE recent PARTITION OF parted FOR VALUES FROM (4) TO (100);
	INSERT INTO parted (stream_id, version, type, data, note)
	SELECT 's', n, 'E', to_jsonb(n), 'note ' || n FROM generate_series(0, 5) n;`

func TestRollbackRestoresRowsThatTheKeptTableHasLost(t *testing.T) {
	t.Parallel()
	db, config := load(t, partitioned), migrate.Config{Table: "parted"}
	_, store := migrated(t, db, config)
	appendTo(t, store, "s", 5)
	rows := picture(db, "parted")
	db.Exec(`DROP TABLE old`)

	report, err := migrate.Rollback(t.Context(), db.Pool, config)
	pgtest.Fails(t, err, migrate.ErrRefused, "position 1: no partition", "adding a partition")
	pgtest.Equal(t, report.Problems[0].Rows, 3)

	db.Exec(`CREATE TABLE old PARTITION OF parted_legacy FOR VALUES FROM (1) TO (4)`)
	pgtest.Equal(t, rollBack(t, db, config).Returned, 4)
	pgtest.Equal(t, picture(db, "parted"), rows)
	pgtest.Equal(t, run(t, db, migrate.Config{Table: "parted", Cutover: true}).Copy.Copied, 7)
	pgtest.Equal(t, picture(db, "parted"), rows)
}

func TestRowsThatCannotBeRestoredStayInTheLog(t *testing.T) {
	t.Parallel()
	for _, renumber := range []bool{false, true} {
		db, config := load(t, partitioned), migrate.Config{Table: "parted", Renumber: renumber}
		_, store := migrated(t, db, config)
		before := layout(t, store)
		db.Exec(`DROP TABLE old`)
		rollBack(t, db, migrate.Config{Table: "parted", LeaveInLog: true})
		pgtest.Equal(t, run(t, db, config).Copy.Copied, 3)
		migrated(t, db, config)
		pgtest.Equal(t, layout(t, store), before)
		rollBack(t, db, config)
	}
}

func TestRollbackRefusesAKeptTableThatDiffers(t *testing.T) {
	t.Parallel()
	db, config := load(t, partitioned), migrate.Config{Table: "parted"}
	migrated(t, db, config)
	_, err := migrate.Rollback(t.Context(), db.Pool, during(db, "parted", "verifying", `CREATE TABLE rest PARTITION OF
		parted_legacy DEFAULT`))
	pgtest.Fails(t, err, migrate.ErrDiffers, "public.rest", "nothing was switched")

	db.Exec(`ALTER TABLE parted_legacy DROP note`)
	_, err = migrate.Rollback(t.Context(), db.Pool, config)
	pgtest.Fails(t, err, migrate.ErrRefused, `"note"`)

	db.Exec(`ALTER TABLE parted_legacy ADD note text`)
	_, err = migrate.Rollback(t.Context(), db.Pool, config)
	pgtest.Fails(t, err, migrate.ErrRefused, "position 1: differs in extra", "--leave-in-log")
	report := rollBack(t, db, migrate.Config{Table: "parted", LeaveInLog: true})
	pgtest.Equal(t, codes(report.Warnings), []string{"kept_table_differs"})
}

// withGoEvents cuts over, and appends an event that the table can hold only in part, and one that it cannot hold.
func withGoEvents(t *testing.T, db *pgtest.DB, config migrate.Config) *dcb.Store {
	t.Helper()
	log, _ := migrated(t, db, config)
	logtest.Append(t, log, []dcb.Event{
		{Type: "Go", Tags: []string{"stream:go", "mine"}, Data: []byte(`{"owner":"ada",  "a":1}`)},
		{Type: "Streamless", Tags: []string{"mine"}},
	})
	db.Exec(insertInto + `('old', 0, 'Old', '{}')`)
	return log
}

func TestAddedColumnsLetTheSameLogResume(t *testing.T) {
	t.Parallel()
	const add = ` ADD tenant text NOT NULL DEFAULT 'acme', ADD doc json DEFAULT 'null'`
	for _, c := range []struct{ before, after string }{
		{before: `ALTER TABLE ledger_legacy` + add}, {after: `ALTER TABLE ledger` + add},
	} {
		for _, extra := range []string{``, `ALTER TABLE ledger ADD region text DEFAULT 'eu'`} {
			db := load(t, fixture.Ledger(20)+extra)
			log := withGoEvents(t, db, ledger)
			before := logtest.All(t, log)
			db.Exec(c.before)
			rollBack(t, db, migrate.Config{Table: "ledger", LeaveInLog: true})
			db.Exec(c.after)
			rows := picture(db, "ledger")

			report, err := migrate.Cutover(t.Context(), db.Pool, ledger)
			pgtest.Must(t, err)
			pgtest.Equal(t, slices.Contains(codes(report.Warnings), "repaired"), false)
			pgtest.Equal(t, picture(db, "ledger"), rows)
			after := logtest.All(t, log)
			pgtest.Contains(t, string(after[0].Extra), `"tenant":"acme"`)
			for i := range after {
				after[i].Extra = before[i].Extra
			}
			pgtest.Equal(t, after, before)
		}
	}
}

func TestUpdatedRowsKeepWhatOnlyTheLogKnows(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20)+`ALTER TABLE ledger ADD published boolean NOT NULL DEFAULT false`)
	log := withGoEvents(t, db, migrate.Config{Table: "ledger", Tags: []string{"owner=$.owner"}})
	want := logtest.All(t, log)[20]
	rollBack(t, db, migrate.Config{Table: "ledger", LeaveInLog: true})
	after := func(change string) {
		t.Helper()
		db.Exec(`UPDATE ledger SET ` + change + ` WHERE event_type = 'Go'`)
		run(t, db, ledger)
		pgtest.Equal(t, logtest.All(t, log)[20], want)
	}
	after(`published = true`)

	want.Metadata = []byte(`{"seen": 1}`)
	after(`metadata = '{"seen": 1}'`)

	want.Data, want.Tags = []byte(`{"owner": "masked"}`), []string{"mine", "owner:masked", "stream:go"}
	after(`payload = '{"owner": "masked"}'`)

	want.Tags[2], want.Versions = "stream:moved", []dcb.TagVersion{{Tag: "stream:moved", Version: 4}}
	after(`stream_id = 'moved', sequence_number = 4`)

	rows := picture(db, "ledger")
	migrated(t, db, ledger)
	pgtest.Equal(t, picture(db, "ledger"), rows)
}

func TestSecondLogSaysWhatItLeavesBehind(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20))
	withGoEvents(t, db, ledger)
	rollBack(t, db, migrate.Config{Table: "ledger", LeaveInLog: true})
	report, err := migrate.Plan(t.Context(), db.Pool, migrate.Config{Table: "ledger", Schema: "second"})
	pgtest.Must(t, err)
	pgtest.Contains(t, fmt.Sprint(report.Warnings), "earlier_log", `schema "dcb"`, "3 events", "tags")
}

func TestRowsThatTheirOwnerPutsBackFindTheirEvents(t *testing.T) {
	t.Parallel()
	db, config := load(t, partitioned), migrate.Config{Table: "parted"}
	_, store := migrated(t, db, config)
	before := layout(t, store)
	db.Exec(`ALTER TABLE parted_legacy DETACH PARTITION old`)
	rollBack(t, db, migrate.Config{Table: "parted", LeaveInLog: true})
	db.Exec(`ALTER TABLE parted ATTACH PARTITION old FOR VALUES FROM (1) TO (4)`)
	pgtest.Equal(t, run(t, db, config).Copy.Copied, 6)
	pgtest.Equal(t, layout(t, store), before)
}

func TestRenumberedRowsAreRestoredAtTheirOldPositions(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(120))
	config := migrate.Config{Table: "ledger", Renumber: true, BatchSize: 7}
	rows := picture(db, "ledger")
	migrated(t, db, config)
	db.Exec(`ALTER TABLE ledger_legacy DISABLE TRIGGER USER; DELETE FROM ledger_legacy WHERE global_position > 100`)
	pgtest.Equal(t, rollBack(t, db, config).Returned, 21)
	pgtest.Equal(t, picture(db, "ledger"), rows)
	_, err := migrate.Cutover(t.Context(), db.Pool, config)
	pgtest.Must(t, err)
}

func TestLargeLostPartitionIsNotTriedRowByRow(t *testing.T) {
	t.Parallel()
	db := load(t, partitioned+`
		CREATE TABLE large PARTITION OF parted FOR VALUES FROM (100) TO (MAXVALUE);
		INSERT INTO parted SELECT n, 'large', n, 'E', '1' FROM generate_series(100, 2099) n`)
	migrated(t, db, migrate.Config{Table: "parted"})
	db.Exec(`DROP TABLE large`)
	rollBack(t, db, migrate.Config{Table: "parted", LeaveInLog: true})
	pgtest.Equal(t, db.Text(`SELECT count(reason) || ' ' || count(*) FILTER (WHERE reason LIKE 'no partition%') / 10
		FROM dcb.returned`), "2000 10")
}
