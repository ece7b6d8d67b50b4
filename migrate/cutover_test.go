package migrate_test

import (
	"testing"
	"time"

	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

const insertInto = `INSERT INTO ledger (stream_id, sequence_number, event_type, payload) VALUES `

func TestCutoverWaitsForOpenWritersAndTakesLateRows(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20))
	slow := db.Hold(insertInto + `('slow', 0, 'E', '{}')`)
	db.Exec(insertInto + `('fast', 0, 'E', '{}')`)
	run(t, db, ledger)

	report, err := migrate.Cutover(t.Context(), db.Pool, migrate.Config{Table: "ledger", LockAttempts: 2})
	pgtest.Fails(t, err, migrate.ErrBusy, "backend pid", "--lock-timeout")
	pgtest.Equal(t, report.Phase, migrate.PhaseCopying)

	done := make(chan error)
	go func() {
		_, err := migrate.Cutover(t.Context(), db.Pool, migrate.Config{Table: "ledger", LockTimeout: time.Minute})
		done <- err
	}()
	db.AwaitBlocked()
	pgtest.Must(t, slow.Commit(t.Context()))
	pgtest.Must(t, <-done)
	pgtest.Equal(t, layout(t, streams.New(logtest.Open(t, db.Pool)))[20:], []string{"28:slow@0", "29:fast@0"})
}

// during makes a one-shot cutover run some SQL when it first reaches a step.
func during(db *pgtest.DB, table, step, sql string) migrate.Config {
	return migrate.Config{Table: table, Cutover: true, Progress: func(p migrate.Progress) {
		if p.Step == step && sql != "" {
			db.Exec(sql)
			sql = ""
		}
	}}
}

func TestRowsOfTheLastMomentAreTakenWithOrWithoutAnIndex(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20)+fixture.Bare+fixture.Loose(""))
	for table, c := range map[string]struct{ insert, stream string }{
		"ledger": {insertInto + `('late', 0, 'E', '{}'), ('late', 1, 'E', '{}')`, "late"},
		"bare":   {`INSERT INTO bare VALUES ('is', 'late', 2, 'E', ''), ('is', 'late', 1, 'E', '')`, "is-late"},
		"loose":  {`INSERT INTO loose VALUES (2, 'late', 2, 'E', '1'), (1, 'late', 1, 'E', '1')`, "late"},
	} {
		config := during(db, table, "locking", c.insert)
		config.Schema = "of_" + table
		_, store := migrated(t, db, config)
		events, err := store.ReadStream(t.Context(), c.stream, 0)
		pgtest.Must(t, err)
		pgtest.Equal(t, len(events), 2)
		pgtest.Equal(t, appendTo(t, store, "new", streams.NoStream).Version, events[0].Version)
	}
}

func TestChangesDuringACutoverStopIt(t *testing.T) {
	t.Parallel()
	for _, change := range []string{
		`UPDATE ledger SET event_type = 'X' WHERE global_position = 1`,
		`DELETE FROM ledger WHERE global_position = 20`,
		`TRUNCATE ledger`,
		`CLUSTER ledger USING ledger_stream_version`,
	} {
		db := load(t, fixture.Ledger(20))
		_, err := migrate.Run(t.Context(), db.Pool, during(db, "ledger", "locking", change))
		pgtest.Fails(t, err, migrate.ErrDiffers, "nothing was switched")
		pgtest.Equal(t, db.Int(`SELECT count(*) FROM pg_trigger WHERE tgrelid = 'ledger'::regclass`), 0)

		migrated(t, db, ledger)
		pgtest.Equal(t,
			db.Int(`SELECT count(*) FROM ((TABLE ledger EXCEPT TABLE ledger_legacy)
				UNION ALL (TABLE ledger_legacy EXCEPT TABLE ledger)) d`), 0)
	}
}

func TestCutoverReportsRowsChangedSinceTheRun(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20))
	run(t, db, ledger)
	db.Exec(`UPDATE ledger SET payload = '"masked"' WHERE global_position = 3`)
	report, err := migrate.Cutover(t.Context(), db.Pool, ledger)
	pgtest.Fails(t, err, migrate.ErrDiffers, "1 copied rows", "repaired")
	pgtest.Contains(t, said(t, report, "repaired"), `[stream "account-0", version 1, position 3: differs in data]`)

	_, err = migrate.Cutover(t.Context(), db.Pool, ledger)
	pgtest.Must(t, err)
	pgtest.Equal(t, string(logtest.All(t, logtest.Open(t, db.Pool))[2].Data), `"masked"`)
}

func TestCaptureLeftByAKilledCutoverDoesNothing(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20))
	_, err := migrate.Run(t.Context(), db.Pool, during(db, "ledger", "verifying tags", `
		SELECT pg_terminate_backend(pid, 60000) FROM pg_locks
		WHERE locktype = 'advisory'
		AND database = (SELECT oid FROM pg_database WHERE datname = current_database()) LIMIT 1`))
	pgtest.Fails(t, err, nil)
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM pg_trigger WHERE tgrelid = 'ledger'::regclass`), 1)
	db.Exec(insertInto + `('meanwhile', 0, 'E', '{}')`)
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM dcb.captured`), 0)
	log, _ := migrated(t, db, ledger)
	pgtest.Equal(t, len(logtest.All(t, log)), 21)
}

func TestBadRowAtTheLastMomentStopsTheCutover(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20))
	for problem, row := range map[string]string{
		"no type":            `(40, 'bad', 0, '', '{}')`,
		"zero or less":       `(-1, 'bad', 0, 'E', '{}')`,
		"an earlier version": `(41, 'bad', 0, 'E', '{}'), (40, 'bad', 1, 'E', '{}')`,
	} {
		_, err := migrate.Run(t.Context(), db.Pool, during(db, "ledger", "locking", `INSERT INTO ledger VALUES `+row))
		pgtest.Fails(t, err, migrate.ErrRefused, problem, `stream "bad"`)
		pgtest.Equal(t, db.Text(`SELECT writable::text FROM dcb.store`), "false")
		db.Exec(`DELETE FROM ledger WHERE stream_id = 'bad'`)
	}
	migrated(t, db, ledger)
}

func TestEveryPartitionRefusesWrites(t *testing.T) {
	t.Parallel()
	db := load(t, `
		CREATE TABLE parted (id bigserial, stream_id text, version int, type text, data text, created_at date,
			PRIMARY KEY (id, created_at), UNIQUE (stream_id, version, created_at)) PARTITION BY RANGE (created_at);
		CREATE TABLE old PARTITION OF parted FOR VALUES FROM ('2020-01-01') TO ('2025-01-01');
		CREATE TABLE recent PARTITION OF parted FOR VALUES FROM ('2025-01-01') TO ('2030-01-01')
		PARTITION BY RANGE (created_at);
		CREATE TABLE deep PARTITION OF recent DEFAULT;
		INSERT INTO parted VALUES (DEFAULT, 's', 0, 'E', '', '2024-01-01'), (DEFAULT, 's', 1, 'E', '', '2026-01-01');
		SELECT nextval('parted_id_seq')`)
	_, store := migrated(t, db, migrate.Config{Table: "parted", RejectLegacyWrites: true})
	pgtest.Equal(t, appendTo(t, store, "s", 1), streams.Result{Version: 2, Position: 4})

	db.Exec(`CREATE TABLE future PARTITION OF parted DEFAULT`)
	for _, write := range []string{
		`INSERT INTO parted VALUES (9, 's', 2, 'E', '', '2026-01-01')`,
		`INSERT INTO deep VALUES (9, 's', 2, 'E', '', '2026-01-01')`,
		`INSERT INTO future VALUES (9, 's', 2, 'E', '', '2040-01-01')`, `UPDATE old SET data = 'x'`,
		`DELETE FROM parted`, `TRUNCATE deep`,
		`SET LOCAL session_replication_role = replica; DELETE FROM deep`,
	} {
		_, err := db.Pool.Exec(t.Context(), write)
		pgtest.Fails(t, err, nil, "takes no writes", "dcb")
	}
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM parted`), 2)
}

func TestNewPositionsClearAllThatWasHandedOut(t *testing.T) {
	t.Parallel()
	for next, c := range map[int64]struct{ setUp, where string }{
		501: {`SELECT setval('ledger_global_position_seq', 500)`, ""},
		550: {`ALTER SEQUENCE ledger_global_position_seq INCREMENT 50;
			SELECT setval('ledger_global_position_seq', 500)`, ""},
		701: {`CREATE SEQUENCE shared; SELECT setval('shared', 700);
			ALTER TABLE ledger ALTER global_position SET DEFAULT nextval('shared')`, ""},
		1001: {`INSERT INTO ledger VALUES (1000, 'left-out', 0, 'E', '{}')`, "stream_id <> 'left-out'"},
	} {
		_, store := migrated(t, load(t, fixture.Ledger(10)+c.setUp), migrate.Config{Table: "ledger", Where: c.where})
		pgtest.Equal(t, int64(appendTo(t, store, "new", streams.NoStream).Position), next)
	}
}

func TestOwnerNeedsNoSuperuser(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20))
	role, pool := db.NewRole()
	db.Exec(`GRANT SELECT ON ledger TO ` + role + `; CREATE SCHEMA dcb AUTHORIZATION ` + role)
	oneShot := migrate.Config{Table: "ledger", Cutover: true}
	report, err := migrate.Run(t.Context(), pool, oneShot)
	pgtest.Fails(t, err, migrate.ErrRefused)
	pgtest.Equal(t, codes(report.Problems), []string{"not_owner", "unreadable_sequence", "cannot_create"})

	_, err = migrate.Run(t.Context(), pool, ledger)
	pgtest.Must(t, err)
	db.Exec(`ALTER TABLE ledger OWNER TO ` + role + `; GRANT CREATE ON SCHEMA public TO ` + role)
	report, err = migrate.Run(t.Context(), pool, oneShot)
	pgtest.Must(t, err)
	pgtest.Equal(t, report.Phase, migrate.PhaseCutOver)
}
