//go:build system

package integration_test

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"testing"
	"time"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/streams"
)

// oldRows is old code's insert of a range of versions.
func oldRows(stream string, from, to int) string {
	return fmt.Sprintf(`INSERT INTO ledger (stream_id, sequence_number, event_type, payload)
		SELECT '%s', n, 'Old', '{"owner": "new"}' FROM generate_series(%d, %d) n;`, stream, from, to)
}

func TestFaultBridgeRestoredIntoANewClusterWithItsBacklog(t *testing.T) {
	old, fresh := newCluster(t), newCluster(t)
	db := pgtest.At(t, old.url())
	db.Exec(fixture.Ledger(100) + `CREATE TABLE model (position bigint)`)
	onLedger(t, db, "run", "--bridge", "--tag", ownerRule).exits(0)
	// The old cluster's transaction ids are far ahead, and some of the backlog is older than what has been absorbed.
	db.Exec(`DO $$ BEGIN FOR i IN 1..2000 LOOP PERFORM pg_current_xact_id(); COMMIT; END LOOP; END $$`)
	slow := db.Hold(oldRows("slow", 0, 1))
	db.Exec(oldRows("s", 0, 2))
	absorbed := logtest.All(t, logtest.Open(t, db.Pool))
	pgtest.Must(t, slow.Commit(t.Context()))
	db.Exec(oldRows("s", 3, 2499))

	dump := filepath.Join(old.dir, "dump")
	old.tool("pg_dump", "--format=custom", "--file="+dump, old.url())
	fresh.tool("pg_restore", "--exit-on-error", "--dbname="+fresh.url(), dump)

	db = pgtest.At(t, fresh.url())
	status := backfill(t, db.URL, "status", "--json").exits(0).report()
	pgtest.Equal(t, status.Bridge.Backlog, 2499)
	pgtest.Equal(t, codes(status.Warnings), nil)
	db.Exec(oldRows("s", 2500, 2500))
	log := logtest.Open(t, db.Pool)
	_, err := streams.New(log).AppendToStream(t.Context(), "s", 2500, dcb.Event{Type: "New", Data: payload(1)})
	pgtest.Must(t, err)
	pgtest.Equal(t, db.Text(`SELECT event_type FROM ledger WHERE sequence_number = 2501`), "New")
	db.Exec(oldRows("s", 2502, 2502))

	pgtest.Equal(t, logtest.All(t, log)[:len(absorbed)], absorbed)
	pgtest.Equal(t, len(pgtest.Collect(t, log.Read(t.Context(), dcb.Query{{Tags: []string{"owner:new"}}}))), 2504)
	pgtest.Equal(t, backfill(t, db.URL, "verify", "--table", "ledger", "--json").exits(0).report().Verification,
		&migrate.Verification{Rows: 2605})
	onLedger(t, db, "cutover").exits(0)
}

func TestFaultServerKilledUnderABridge(t *testing.T) {
	server := newCluster(t)
	// Old code asks for no synchronous commit, and the audit holds the server to what it told old code.
	db := bridgeLedger(t, pgtest.At(t, server.url()+"&synchronous_commit=on"))
	complete := project(t, db, db.NewPool())
	log := logtest.Open(t, db.NewPool())
	s := (&bridgeStorm{db: db, old: db.NewPool(), outages: true}).join(newStorm(t, log), log)
	s.suffer(2, func() {
		server.kill()
		server.start()
	})
	db.Pool.Reset()
	s.audit()
	complete()
}

func TestFaultReplicaOfABridge(t *testing.T) {
	primary := newCluster(t)
	db := bridgeLedger(t, pgtest.At(t, primary.url()))
	db.Exec(`ALTER DATABASE postgres SET synchronous_commit = on`)
	db.Pool.Reset()
	replica := pgtest.At(t, primary.newStandby().url())
	log := logtest.Open(t, db.NewPool(), dcb.WithReplica(replica.NewPool()))
	s := newBridgeStorm(t, db, log)
	s.suffer(2, func() {
		replica.Exec(`SELECT pg_wal_replay_pause(); SELECT pg_sleep(0.1); SELECT pg_wal_replay_resume()`)
	})
	s.audit()

	head := dcb.Position(db.Int(`SELECT dcb.head()`))
	db.Exec(`ALTER TABLE ledger ALTER event_id SET DEFAULT gen_random_uuid();` + oldRows("s", 0, 0))
	pgtest.Await(t, "the replica", func() bool { return replica.Int(`SELECT count(*) FROM dcb.queue`) == 1 })

	// A pool on the replica sees what others have absorbed, and a store with a primary has that absorb.
	alone := logtest.Open(t, replica.NewPool())
	pgtest.Equal(t, len(logtest.All(t, alone)), int(head))
	pgtest.Equal(t, logtest.Subscribe(t, log, dcb.All(), head).Next(), head+1)
	pgtest.Equal(t, logtest.Subscribe(t, alone, dcb.All(), head).Next(), head+1)

	// The backlog outlives a failover.
	db.Exec(oldRows("s", 1, 2))
	pgtest.Await(t, "the replica", func() bool { return replica.Int(`SELECT count(*) FROM dcb.queue`) == 2 })
	primary.kill()
	replica.Exec(`SELECT pg_promote()`)
	_, err := streams.New(alone).AppendToStream(t.Context(), "s", 2, dcb.Event{Type: "New"})
	pgtest.Must(t, err)
	sameOnBothSides(t, replica)
}

func TestBridgeKilledAtRandomMoments(t *testing.T) {
	const history = 2000
	db, tr := pacedTraffic(t, history)
	onLedger(t, db, "run", "--tag", ownerRule).exits(0)
	log, r := logtest.Open(t, db.Pool), rand.New(rand.NewPCG(5, seed(t)))
	tr.join(log)
	killed := func(p *process) {
		_ = p.Process.Kill()
		_ = p.Wait()
		if p.ProcessState.ExitCode() > 0 {
			t.Fatalf("%v failed:\n%s", p.Args, &p.stderr)
		}
		db.AwaitGone("backfill")
		// An open log has its triggers.
		pgtest.Equal(t, db.Text(`SELECT (writable = store.bridged AND (NOT writable OR fault IS NULL))::text
			FROM dcb.store, dcb.bridge_state()`), "true")
	}
	waitsFor := func(table string) {
		pgtest.Await(t, "the command to wait for "+table, func() bool {
			return db.Int(`SELECT count(*) FROM pg_locks JOIN pg_stat_activity USING (pid)
				WHERE NOT granted AND application_name = 'backfill' AND datname = current_database()
				  AND relation = '`+table+`'::regclass`) > 0
		})
	}

	// Before the triggers, and with them in place.
	for _, warnings := range [][]string{nil, {"bridge_unfinished"}} {
		obstacle := db.Hold(`LOCK TABLE ledger IN ROW EXCLUSIVE MODE`)
		p := onLedger(t, db, "bridge")
		if waitsFor("ledger"); warnings != nil {
			later := db.Hold(`LOCK TABLE dcb.renumbered IN SHARE MODE`)
			pgtest.Must(t, obstacle.Rollback(t.Context()))
			obstacle = later
			waitsFor("dcb.renumbered")
		}
		pgtest.Must(t, p.Process.Kill())
		pgtest.Must(t, obstacle.Rollback(t.Context()))
		killed(p)
		status := backfill(t, db.URL, "status", "--json").exits(0).report()
		pgtest.Equal(t, status.Log.Writable, false)
		pgtest.Equal(t, codes(status.Warnings), warnings)
		tr.progresses("legacy")
	}

	// Each is killed later and later, until it gets to its end. The second bridge mends one that is open.
	for _, command := range []string{"bridge", "bridge", "rollback", "bridge"} {
		for limit, kills := 40, 0; ; limit, kills = limit+limit/2, kills+1 {
			p := onLedger(t, db, command)
			time.Sleep(time.Duration(limit/2+r.IntN(limit/2)) * time.Millisecond)
			if killed(p); p.ProcessState.Success() {
				t.Logf("%s: killed %d times", command, kills)
				break
			}
		}
	}
	tr.progresses("legacy", "facade", "dcb")
	tr.auditBothSides(log, history)
	backfill(t, db.URL, "verify", "--table", "ledger").exits(0)
}
