package migrate_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

// These tests are about what the operator is told, and about those who only share the database.

// atSwitch calls a function when the switch's transaction writes the migration's state.
type atSwitch func()

func (f atSwitch) TraceQueryStart(ctx context.Context, _ *pgx.Conn, query pgx.TraceQueryStartData) context.Context {
	if strings.Contains(query.SQL, "cut_over_at = ") {
		f()
	}
	return ctx
}

func (atSwitch) TraceQueryEnd(context.Context, *pgx.Conn, pgx.TraceQueryEndData) {}

// losingTheReply returns a pool on which the switch commits, and the reply is lost.
func losingTheReply(t *testing.T, db *pgtest.DB, thenDown bool) *pgxpool.Pool {
	t.Helper()
	faulty, link := db.NewFaultyPool()
	return tracing(t, faulty, func() {
		link.DropCommits.Store(1)
		link.Down.Store(thenDown)
	})
}

func tracing(t *testing.T, like *pgxpool.Pool, tracer atSwitch) *pgxpool.Pool {
	t.Helper()
	config := like.Config()
	config.ConnConfig.Tracer = tracer
	pool, err := pgxpool.NewWithConfig(t.Context(), config)
	pgtest.Must(t, err)
	t.Cleanup(pool.Close)
	return pool
}

func TestLostReplyToTheSwitchIsAskedForAgain(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20))
	run(t, db, ledger)
	report, err := migrate.Cutover(t.Context(), losingTheReply(t, db, false), ledger)
	pgtest.Must(t, err)
	pgtest.Equal(t, report.Phase, migrate.PhaseCutOver)

	db.Exec(insertInto + `('s', 0, 'E', '{}')`)
	report, err = migrate.Rollback(t.Context(), losingTheReply(t, db, false), ledger)
	pgtest.Must(t, err)
	pgtest.Equal(t, fmt.Sprint(report.Phase, " ", report.Returned, report.KeptTable), "rolled_back 1")

	report, err = migrate.Cutover(t.Context(), losingTheReply(t, db, true), migrate.Config{
		Table: "ledger", LockAttempts: 2,
	})
	pgtest.Fails(t, err, nil, "not known whether", "backfill status")
	pgtest.Equal(t, report.Phase, migrate.PhaseUnknown)
}

func TestSwitchThatDiesInItsCommitSaysSo(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20))
	run(t, db, ledger)
	db.Exec(`
		CREATE FUNCTION die() RETURNS trigger LANGUAGE plpgsql
		AS 'BEGIN PERFORM pg_terminate_backend(pg_backend_pid()), pg_sleep(60); END';
		CREATE CONSTRAINT TRIGGER die AFTER UPDATE OF cut_over_at ON dcb.backfill INITIALLY DEFERRED
		FOR EACH ROW EXECUTE FUNCTION die()`)
	report, err := migrate.Cutover(t.Context(), db.Pool, ledger)
	pgtest.Fails(t, err, nil, "nothing was switched")
	pgtest.Equal(t, report.Phase, migrate.PhaseCopying)
}

func TestSnapshotThatSpansARollbackMissesNothingInSilence(t *testing.T) {
	t.Parallel()
	const guards = `SELECT count(*) FROM pg_statistic_ext WHERE stxname = 'rollback_guard'`
	for _, table := range []string{"ledger", "parted"} {
		db, config := load(t, fixture.Ledger(6)+partitioned), migrate.Config{Table: table, LockAttempts: 2}
		role, app := db.NewRole()
		db.Exec(`GRANT SELECT ON ` + table + ` TO ` + role)
		count := `SELECT count(*) FROM ` + table
		spanning := func(stream string) pgx.Tx {
			t.Helper()
			_, store := migrated(t, db, config)
			appendTo(t, store, stream, streams.NoStream)
			reader := db.Hold(`SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SET LOCAL ROLE ` + role + `; SELECT 1`)
			pgtest.Contains(t, fmt.Sprint(rollBack(t, db, config).Warnings),
				"old_snapshots", fmt.Sprint("pid ", reader.Conn().PgConn().PID()))
			_, err := reader.Exec(t.Context(), count)
			pgtest.Fails(t, err, nil, "40001")
			return reader
		}
		reader := spanning("a")

		// Nobody else notices.
		var rows int64
		strict := pgx.TxOptions{IsoLevel: pgx.Serializable}
		pgtest.Must(t, pgx.BeginTxFunc(t.Context(), app, strict, func(tx pgx.Tx) error {
			return tx.QueryRow(t.Context(), count).Scan(&rows)
		}))
		pgtest.Equal(t, rows, 7)
		db.Exec(`ANALYZE ` + table)

		// The next cutover lifts the guard, and so does another rollback.
		pgtest.Must(t, reader.Rollback(t.Context()))
		pgtest.Must(t, spanning("b").Rollback(t.Context()))
		pgtest.Equal(t, db.Int(guards), 1)
		rollBack(t, db, migrate.Config{Table: table})
		pgtest.Equal(t, db.Int(guards), 0)
	}
}

func TestReaderThatWaitsForARollbackSeesAllOrFails(t *testing.T) {
	t.Parallel()
	for level, want := range map[pgx.TxIsoLevel]string{pgx.ReadCommitted: "21 <nil>", pgx.RepeatableRead: "40001"} {
		db := load(t, fixture.Ledger(20))
		_, store := migrated(t, db, ledger)
		appendTo(t, store, "s", streams.NoStream)
		read := make(chan string, 1)
		pool := tracing(t, db.Pool, func() {
			go func() {
				var rows int64
				err := pgx.BeginTxFunc(t.Context(), db.Pool, pgx.TxOptions{IsoLevel: level}, func(tx pgx.Tx) error {
					return tx.QueryRow(t.Context(), `SELECT count(*) FROM ledger`).Scan(&rows)
				})
				read <- fmt.Sprint(rows, " ", err)
			}()
			db.AwaitBlocked()
		})
		_, err := migrate.Rollback(t.Context(), pool, ledger)
		pgtest.Must(t, err)
		pgtest.Contains(t, <-read, want)
		pgtest.Equal(t, db.Int(`SELECT count(*) FROM pg_statistic_ext WHERE stxname = 'rollback_guard'`), 0)
	}
}

func TestKeptTableCanBeDropped(t *testing.T) {
	t.Parallel()
	const numbered = `ALTER TABLE ledger ADD n serial, ADD m int GENERATED ALWAYS AS IDENTITY (INCREMENT 10)`
	const owned = `SELECT concat_ws(' ', pg_get_serial_sequence('ledger', 'global_position'),
		pg_get_serial_sequence('ledger', 'n'))`
	for _, cascade := range []string{"CASCADE", ""} {
		db := load(t, fixture.Ledger(20)+numbered)
		insert := func(version int) string {
			return db.Text(fmt.Sprintf(`%s('s', %d, 'E', '{"owner": 1}') RETURNING n || ' ' || m`, insertInto, version))
		}
		before := db.Text(owned)
		migrated(t, db, ledger)
		pgtest.Equal(t, insert(0), "21 201")
		rollBack(t, db, ledger)
		pgtest.Equal(t, db.Text(owned), before)
		pgtest.Equal(t, insert(1), "22 211")

		report := run(t, db, migrate.Config{Table: "ledger", Cutover: true})
		pgtest.Contains(t, fmt.Sprint(report.Warnings), "pg_dump -t")
		pgtest.Equal(t, insert(2), "23 221")
		db.Exec(`DROP TABLE ledger_legacy ` + cascade)
		pgtest.Equal(t, insert(3), "24 231")

		tagged := migrate.Config{Table: "ledger", Tags: []string{"owner=$.owner"}}
		report, err := migrate.Plan(t.Context(), db.Pool, tagged)
		pgtest.Must(t, err)
		pgtest.Equal(t, report.Rules[0].Coverage, &migrate.Coverage{Hits: 24})
		pgtest.Equal(t, run(t, db, tagged).Rules[0].Complete, true)
	}
}

func TestSecondCutoverFreesSequencesThatAnOlderOneLeft(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20)+`ALTER TABLE ledger ADD n serial`)
	migrated(t, db, ledger)
	db.Exec(`ALTER SEQUENCE ledger_n_seq OWNED BY ledger_legacy.n; UPDATE dcb.backfill SET undo = NULL`)
	migrated(t, db, ledger)
	db.Exec(`DROP TABLE ledger_legacy CASCADE`)
	pgtest.Equal(t, db.Int(insertInto+`('s', 0, 'E', '{}') RETURNING n`), 21)
}

func TestRestartSaysThatItDiscardsAnotherTablesCopy(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20)+fixture.Bare)
	run(t, db, ledger)
	other := migrate.Config{Table: "bare", Restart: true}
	report, err := migrate.Plan(t.Context(), db.Pool, other)
	pgtest.Must(t, err)
	pgtest.Contains(t, fmt.Sprint(report.Warnings), "discards the copy of public.ledger")
	pgtest.Contains(t, fmt.Sprint(run(t, db, other).Warnings), "discards the copy of public.ledger")
}

func TestFailingMappingNamesItsRows(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20)+fixture.Loose(`(1, 'a', 0, '1', '1'), (2, 'b', 0, 'x', '1')`))
	for row, config := range map[string]migrate.Config{
		`stream "account-0", version 9, position 19: division by zero, in the row with (global_position)=(19)`: {
			Table: "ledger", Map: fields{"data": "(1 / (ledger.sequence_number - 9))::text"},
		},
		`stream "account-0", version 3, position 7: division by zero`: {
			Table: "ledger", Where: "100 / (global_position - 7) < 1000",
		},
		`stream "b", version NULL, position 2: invalid input syntax for type integer: "x"`: {
			Table: "loose", Map: fields{"version": "event_type::int"},
		},
	} {
		refused(t, db, config, row)
	}
}

func TestProgressKnowsOfRowsThatCameLate(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20))
	config := during(db, "ledger", "watching writes", `
		INSERT INTO ledger (stream_id, sequence_number, event_type, payload)
		SELECT 'late', n, 'E', '{}' FROM generate_series(0, 49) n`)
	var atEnd []int64
	write := config.Progress
	config.BatchSize, config.Progress = 8, func(p migrate.Progress) {
		if write(p); p.Step == "copying" && p.Done == p.Total {
			atEnd = append(atEnd, p.Done)
		}
	}
	run(t, db, config)
	pgtest.Equal(t, slices.Compact(atEnd), []int64{20, 70})
}

func TestPlanWarnsOfAnOwnerWhoseDumpWouldFail(t *testing.T) {
	t.Parallel()
	db := load(t, bridgeTable)
	role, pool := db.NewRole()
	db.Exec(`ALTER TABLE ev OWNER TO ` + role)
	config := migrate.Config{Table: "ev", Bridge: true}
	pgtest.Contains(t, said(t, planned(t, db, config), "owner_dump"), role)
	report, err := migrate.Plan(t.Context(), pool, config)
	pgtest.Must(t, err)
	pgtest.Equal(t, len(report.Warnings), 0)
}
