//go:build system

package integration_test

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/streams"
)

func TestFaultServerKilledAndRestarted(t *testing.T) {
	server := newCluster(t)
	db := logAt(t, server.url())
	complete := project(t, db, db.NewPool())
	newStorm(t, logtest.Open(t, db.NewPool()), logtest.Open(t, db.NewPool())).suffer(3, func() {
		server.kill()
		server.start()
	}).audit(logtest.Open(t, db.NewPool()))
	complete()
}

func TestFaultThroughPgBouncer(t *testing.T) {
	server := newCluster(t)
	direct, url := pgtest.At(t, server.url()), newPgBouncer(t, server).url()
	pooled := logAt(t, url+"&default_query_exec_mode=exec")
	complete := project(t, pooled, pooled.NewPool())
	var logs []*dcb.Store
	for _, mode := range []string{"cache_describe", "exec", "simple_protocol"} {
		logs = append(logs, logtest.Open(t, pooled.NewPool("default_query_exec_mode", mode)))
	}
	newStorm(t, logs...).suffer(3, func() {
		direct.Exec(`DO $$ BEGIN LOCK TABLE dcb.gate IN EXCLUSIVE MODE; PERFORM pg_sleep(0.15); END $$`)
	}).audit(logtest.Open(t, direct.Pool))
	complete()

	var err error
	for i := 0; err == nil && i < 20; i++ {
		_, err = dcb.Open(t.Context(), pooled.NewPool("default_query_exec_mode", "cache_statement"))
	}
	pgtest.Fails(t, err, nil, "a pooler", "default_query_exec_mode=cache_describe")

	backfill(t, url, "read", "--type", "End").exits(0).prints("End")
	backfill(t, url, "status").exits(2).logs("pooler", "directly")
	pgtest.Equal(t, direct.Int(`SELECT count(*) FROM pg_locks WHERE locktype = 'advisory'`), 0)
}

func TestFaultUploadsCutBeforePgBouncer(t *testing.T) {
	server := newCluster(t)
	direct := logAt(t, server.url())
	pooled := pgtest.At(t, newPgBouncer(t, server).url())
	cutUploads(t, pooled, logtest.Open(t, direct.Pool), "cache_describe", "exec", "simple_protocol")
}

func TestFaultDumpRestoredIntoANewCluster(t *testing.T) {
	old, fresh := newCluster(t), newCluster(t)
	db := pgtest.At(t, old.url())
	db.Exec(fixture.Ledger(500))
	onLedger(t, db, "run", "--cutover", "--tag", ownerRule).exits(0)
	logAt(t, old.url())
	log := logtest.Open(t, db.Pool)
	_, err := streams.New(log).AppendToStream(t.Context(), "account-1", 9, dcb.Event{Type: "E", Data: payload(1)})
	pgtest.Must(t, err)
	db.Exec(`INSERT INTO dcb.consumers (name, position) VALUES ('model', 100);
		INSERT INTO model SELECT position FROM dcb.events WHERE position <= 100`)

	dump := filepath.Join(old.dir, "dump")
	old.tool("pg_dump", "--format=custom", "--file="+dump, old.url())
	fresh.tool("pg_restore", "--exit-on-error", "--dbname="+fresh.url(), dump)

	db = pgtest.At(t, fresh.url())
	restored := logtest.Open(t, db.Pool)
	pgtest.Equal(t, logtest.All(t, restored), logtest.All(t, log))
	complete := project(t, db, db.NewPool())
	result, err := streams.New(restored).AppendToStream(t.Context(), "account-1", 10,
		dcb.Event{Type: "E", Data: payload(2)})
	pgtest.Must(t, err)
	pgtest.Equal(t, result, streams.Result{Version: 11, Position: 518})
	pgtest.Equal(t, db.Int(`INSERT INTO ledger (stream_id, sequence_number, event_type, payload)
		VALUES ('account-1', 12, 'E', '{}') RETURNING global_position`), 519)
	complete()
	backfill(t, db.URL, "verify", "--table", "ledger").exits(0)
	pgtest.Equal(t, onLedger(t, db, "rollback").exits(0).report().Returned, 3)
}

func TestFaultStaleReplicaOnlyCausesConflicts(t *testing.T) {
	primary := newCluster(t)
	db := logAt(t, primary.url())
	replica := pgtest.At(t, primary.newStandby().url())
	log := logtest.Open(t, db.NewPool(), dcb.WithReplica(replica.NewPool()))

	s := newStorm(t, log)
	s.suffer(3, func() {
		replica.Exec(`SELECT pg_wal_replay_pause(); SELECT pg_sleep(0.1); SELECT pg_wal_replay_resume()`)
	}).audit(logtest.Open(t, db.Pool))

	pauseReplay(t, replica)
	store := streams.New(log)
	written, err := store.AppendToStream(t.Context(), "mine", streams.NoStream, logtest.Events("E")...)
	pgtest.Must(t, err)
	stale, err := store.CurrentVersion(t.Context(), "mine")
	pgtest.Must(t, err)
	_, err = store.AppendToStream(t.Context(), "mine", stale, logtest.Events("E")...)
	pgtest.Fails(t, err, dcb.ErrConflict)

	replica.Exec(`SELECT pg_wal_replay_resume()`)
	pgtest.Must(t, log.WaitFor(t.Context(), written.Position))
	events, err := store.ReadStream(t.Context(), "mine", 0)
	pgtest.Must(t, err)
	pgtest.Equal(t, len(events), 1)
}

func TestFaultRepeatIsNotAcknowledgedBeforeTheStandbyHasIt(t *testing.T) {
	primary := newCluster(t)
	db := logAt(t, primary.url())
	log, done := logtest.Open(t, db.NewPool()), make(chan error, 1)
	db.Exec(`ALTER SYSTEM SET synchronous_standby_names = '*'`)
	primary.kill()
	primary.start()
	db.Pool.Reset()
	go func() {
		_, err := log.Append(t.Context(), logtest.Events("E"))
		done <- err
	}()

	// Ending the wait leaves the commit standing here, where the second attempt finds it.
	const waiting = `SELECT coalesce(max(pid), 0) FROM pg_stat_activity WHERE wait_event = 'SyncRep'`
	pgtest.Await(t, "the first attempt", func() bool { return db.Int(waiting) > 0 })
	first := db.Int(waiting)
	db.Exec(fmt.Sprintf(`SELECT pg_terminate_backend(%d, 60000)`, first))
	pgtest.Await(t, "the second attempt", func() bool { return db.Int(waiting) > 0 || len(done) > 0 })
	pgtest.Equal(t, len(done), 0)

	standby := pgtest.At(t, primary.newStandby().url())
	pgtest.Must(t, <-done)
	pgtest.Await(t, "the standby", func() bool { return standby.Int(`SELECT count(*) FROM dcb.events`) == 1 })
}

func TestFaultSynchronousStandbyPromoted(t *testing.T) {
	primary := newCluster(t)
	db := logAt(t, primary.url())
	standby := primary.newStandby()
	db.Exec(`ALTER SYSTEM SET synchronous_standby_names = '*'`)
	db.Exec(`SELECT pg_reload_conf()`)
	pgtest.Await(t, "synchronous replication", func() bool {
		return db.Int(`SELECT count(*) FROM pg_stat_replication WHERE sync_state = 'sync'`) == 1
	})

	// One address for both, as an application would have it.
	either := pgtest.At(t, fmt.Sprintf("host=127.0.0.1,127.0.0.1 port=%d,%d user=postgres dbname=postgres "+
		"sslmode=disable target_session_attrs=read-write", primary.port, standby.port))
	s := newStorm(t, logtest.Open(t, either.NewPool()), logtest.Open(t, either.NewPool())).suffer(1, func() {})
	primary.kill()
	pgtest.At(t, standby.url()).Exec(`SELECT pg_promote()`)
	s.suffer(1, func() {}).audit(logtest.Open(t, either.NewPool()))
}
