package migrate_test

import (
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
)

// sleepyInsert is slow for a reason that is no lock of ours.
const sleepyInsert = `INSERT INTO ledger (stream_id, sequence_number, event_type, payload)
	SELECT 'sleepy', 0, 'E', '{}' FROM pg_sleep(1)`

func slowestWrite(t *testing.T, pool *pgxpool.Pool, config migrate.Config) *migrate.SlowestWrite {
	t.Helper()
	report, err := migrate.Run(t.Context(), pool, config)
	pgtest.Must(t, err)
	return report.SlowestWrite
}

func TestASwitchReportsTheSlowestWrite(t *testing.T) {
	t.Parallel()
	for name, bridge := range map[string]bool{"cutover": false, "bridge": true} {
		t.Run(name, func(t *testing.T) {
			db := load(t, fixture.Ledger(20))
			config := during(db, "ledger", "copying", sleepyInsert)
			config.Bridge, config.Cutover = bridge, !bridge
			got := slowestWrite(t, db.NewPool("pool_max_conns", "1"), config)
			if got == nil || got.Millis < 500 {
				t.Fatalf("a write of a second was reported as %+v", got)
			}
			pgtest.Equal(t, []string{got.WaitedFor, got.During}, []string{"Timeout: PgSleep", "copying"})
		})
	}
}

func TestReadersAndOtherTablesAreNoSlowWrite(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20)+`CREATE TABLE other (n bigint)`)
	config := during(db, "ledger", "copying", `INSERT INTO other SELECT count(*) FROM ledger, pg_sleep(0.3)`)
	pgtest.Equal(t, slowestWrite(t, db.Pool, config), nil)
}

// ledgersOwner returns a role that can migrate the ledger, and no more.
func ledgersOwner(db *pgtest.DB) (string, *pgxpool.Pool) {
	role, pool := db.NewRole()
	db.Exec(`ALTER TABLE ledger OWNER TO ` + role + `; GRANT CREATE ON SCHEMA public TO ` + role +
		`; GRANT CREATE ON DATABASE ` + db.Text(`SELECT current_database()`) + ` TO ` + role)
	return role, pool
}

func TestWritersOutOfSightAreOwnedUpTo(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20))
	_, pool := ledgersOwner(db)
	got := slowestWrite(t, pool, during(db, "ledger", "copying", sleepyInsert))
	pgtest.Equal(t, got, &migrate.SlowestWrite{Incomplete: true})
}

func TestWatchingTakesNoConnectionThatTheWorkNeeds(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20))
	role, pool := ledgersOwner(db)
	db.Exec(`ALTER ROLE ` + role + ` CONNECTION LIMIT 2`)
	slowestWrite(t, pool, migrate.Config{Table: "ledger", Bridge: true})

	pgtest.Await(t, "the sessions to end", func() bool {
		pool.Reset()
		return db.Int(`SELECT count(*) FROM pg_stat_activity WHERE usename = '`+role+`'`) == 0
	})
	db.Exec(`ALTER ROLE ` + role + ` CONNECTION LIMIT 1`)
	pgtest.Equal(t, slowestWrite(t, pool, during(db, "ledger", "checking", sleepyInsert)), nil)
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM dcb.events`), 21)
}

func TestTheLongestWaitIsTheOneReported(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20))
	holder := db.Hold(`SELECT pg_advisory_xact_lock(7)`)
	config := during(db, "ledger", "copying", `INSERT INTO ledger (stream_id, sequence_number, event_type, payload)
		SELECT 'waits', 0, 'E', '{}' FROM (SELECT pg_advisory_xact_lock(7), pg_sleep(0.1)) waits`)
	released := make(chan error)
	go func() {
		db.AwaitBlocked()
		_, err := holder.Exec(t.Context(), `SELECT pg_sleep(1); ROLLBACK`)
		released <- err
	}()
	pgtest.Equal(t, slowestWrite(t, db.Pool, config).WaitedFor, "Lock: advisory")
	pgtest.Must(t, <-released)
}

func TestInstallingSaysThatItNeedsASecondConnection(t *testing.T) {
	t.Parallel()
	db := load(t, fixture.Ledger(20))
	role, pool := ledgersOwner(db)
	db.Exec(`ALTER ROLE ` + role + ` CONNECTION LIMIT 1`)
	_, err := migrate.Run(t.Context(), pool, migrate.Config{Table: "ledger"})
	pgtest.Fails(t, err, nil, "second connection", "backfill schema")
}
