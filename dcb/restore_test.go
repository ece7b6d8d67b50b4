package dcb_test

import (
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrations"
)

// integration/restore_test.go goes through each step of a real dump.
func TestHalfRestoredLogRefuses(t *testing.T) {
	for _, state := range []string{
		`ALTER TABLE dcb.events DROP CONSTRAINT events_pkey`,
		`ALTER TABLE dcb.events DROP CONSTRAINT events_pkey, ADD PRIMARY KEY (position);
		 REFRESH MATERIALIZED VIEW dcb.restored WITH NO DATA`,
		`DROP SCHEMA dcb CASCADE`,
	} {
		db, _ := logtest.New(t)
		// One connection, whose plans are cached by then.
		log := logtest.Open(t, db.NewPool("pool_max_conns", "1"), dcb.WithPolling())
		calls := func() []error {
			_, appended := log.Append(t.Context(), logtest.Events("E", "t"))
			_, head := log.Head(t.Context())
			_, version := log.Version(t.Context(), "stream:s")
			return []error{appended, head, version, readError(log.Read(t.Context(), tagged("t")))}
		}
		pgtest.Equal(t, calls(), make([]error, 4))
		sub := logtest.Subscribe(t, log, tagged("t"), 0)
		pgtest.Equal(t, sub.Next(), 1)

		db.Exec(state)
		for _, err := range append(calls(), sub.Err()) {
			pgtest.Fails(t, err, dcb.ErrSchema, "restore", "start this again")
		}
	}
}

func TestWholeLogIsCheckedOnlyWhenPlanning(t *testing.T) {
	db, log := logtest.New(t)
	tx := db.Hold(`SET LOCAL track_functions = 'all'`)
	checks := func() (n int64) {
		logtest.Append(t, log.WithTx(tx), logtest.Events("E", "t", "stream:s"))
		pgtest.Must(t, readError(log.WithTx(tx).Read(t.Context(), tagged("t"))))
		pgtest.Must(t, readError(log.WithTx(tx).Read(t.Context(), dcb.All())))
		pgtest.Must(t, readError(log.WithTx(tx).Read(t.Context(), tagged("stream:s"), dcb.FromVersion(0))))
		pgtest.Must(t, log.WithTx(tx).WaitFor(t.Context(), 1))
		pgtest.Must(t, tx.QueryRow(t.Context(),
			`SELECT calls FROM pg_stat_xact_user_functions WHERE funcname = 'require_whole'`).Scan(&n))
		return n
	}
	// Activity in other databases can make the server drop its cached plans.
	pgtest.Await(t, "a round without a check", func() bool {
		before := checks()
		return checks() == before
	})
}

func TestDroppedDatabaseIsExplained(t *testing.T) {
	db := pgtest.New(t)
	name := db.Text(`SELECT current_database()`) + "_twin"
	db.Exec(`CREATE DATABASE ` + name)
	drop := func() { db.Exec(`DROP DATABASE IF EXISTS ` + name + ` WITH (FORCE)`) }
	t.Cleanup(drop)
	pool := db.NewPool("dbname", name)
	pgtest.Must(t, migrations.Up(t.Context(), pool))
	log := logtest.Open(t, pool)
	sub := logtest.Subscribe(t, log, dcb.All(), 0)
	pgtest.Equal(t, logtest.Append(t, log, logtest.Events("E")), sub.Next())

	drop()
	pgtest.Fails(t, sub.Err(), dcb.ErrSchema, "3D000", "restore")
	pool.Reset()
	_, err := log.Append(t.Context(), logtest.Events("E"))
	pgtest.Fails(t, err, dcb.ErrSchema, "3D000", "restore")
}

func TestListenerFollowsALogThatWasReplaced(t *testing.T) {
	db, log := logtest.New(t)
	sub := logtest.Subscribe(t, log, dcb.All(), 0)
	pgtest.Equal(t, logtest.Append(t, log, logtest.Events("E")), sub.Next())
	awaitListeners(t, db, 1)
	// The channel is named after the gate, which a restore makes anew.
	db.Exec(`DROP TABLE dcb.gate; CREATE TABLE dcb.gate AS SELECT true AS one_row`)
	pgtest.Await(t, "a listener of the new gate", func() bool {
		return db.Int(listeners+` AND objid = 'dcb.gate'::regclass`) == 1
	})
	awaitListeners(t, db, 1)
}

func TestReadOutlivesADeadlockWithARestore(t *testing.T) {
	db, log := logtest.New(t)
	logtest.Append(t, log, logtest.Events("E"))
	log = logtest.Open(t, db.NewPool("deadlock_timeout", "500"))
	restore := db.Hold(`SET LOCAL deadlock_timeout = '5s'; LOCK TABLE dcb.late_tags`)
	done := make(chan error)
	go func() { done <- readError(log.Read(t.Context(), dcb.All())) }()
	db.AwaitBlocked()
	// On a slow machine the read has looked for a deadlock before there is one, and this is the victim.
	_, _ = restore.Exec(t.Context(), `LOCK TABLE dcb.events`)
	pgtest.Must(t, restore.Rollback(t.Context()))
	pgtest.Must(t, <-done)
}
