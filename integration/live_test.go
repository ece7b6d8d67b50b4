package integration_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

const ownerRule = "owner=$.owner"

func legacyTraffic(t *testing.T, history int) (*pgtest.DB, *traffic) {
	t.Helper()
	db := pgtest.New(t)
	db.Exec(fixture.Ledger(history))
	tr := newTraffic(t, db)
	for seed := range uint64(4) {
		tr.repeat(seed, tr.legacyWrite)
	}
	return db, tr
}

// onLedger starts a command. The lock gets time, because a loaded test machine is no measure of anything.
func onLedger(t *testing.T, db *pgtest.DB, args ...string) *process {
	t.Helper()
	return backfill(t, db.URL, append(args, "--table", "ledger", "--json", "--lock-timeout", "500ms")...)
}

func TestMigrateRollBackAndMigrateAgainUnderTraffic(t *testing.T) {
	const history = 3000
	db, tr := legacyTraffic(t, history)
	tr.repeat(50, tr.legacyRead)
	tr.progresses("legacy")

	onLedger(t, db, "run", "--tag", ownerRule, "--batch-size", "200").exits(0)
	follower := onLedger(t, db, "run", "--follow")
	pgtest.Await(t, "the follower", func() bool {
		return db.Int(`SELECT count(*) FROM pg_locks JOIN pg_stat_activity USING (pid)
			WHERE locktype = 'advisory' AND datname = current_database()`) == 2
	})
	onLedger(t, db, "cutover").exits(0)
	follower.exits(0).prints("handed_over")
	firstFloor := db.Int(`SELECT position_floor FROM dcb.store`)

	log := logtest.Open(t, db.Pool)
	tr.join(log)
	tr.progresses("legacy", "facade", "dcb")
	rolledBackAt := onLedger(t, db, "rollback").exits(0).report().Log.Head
	tr.progresses("legacy")
	onLedger(t, db, "cutover").exits(0)
	secondFloor := db.Int(`SELECT position_floor FROM dcb.store`)
	tr.progresses("legacy", "facade", "dcb")

	tr.audit(log, history)
	backfill(t, db.URL, "verify", "--table", "ledger").exits(0)

	// While the table is the truth, this kind of reader can skip a late commit, as it always could.
	for before := -1; before < len(tr.seen); pgtest.Must(t, tr.legacyRead(t.Context(), nil)) {
		before = len(tr.seen)
	}
	for _, e := range logtest.All(t, log) {
		p := int64(e.Position)
		_, seen := slices.BinarySearch(tr.seen, p)
		if !seen && (p > firstFloor && p <= rolledBackAt || p > secondFloor) {
			t.Errorf("the reader skipped position %d", p)
		}
	}
}

func TestKilledAtRandomMomentsInEveryPhase(t *testing.T) {
	const history = 2000
	db, tr := legacyTraffic(t, history)
	r := rand.New(rand.NewPCG(4, seed(t)))

	// Each command is killed later and later, until it gets to its end.
	survive := func(start func() *process) {
		kills := 0
		for limit := 20; ; limit += limit / 3 {
			p := start()
			timer := time.AfterFunc(time.Duration(limit/2+r.IntN(limit/2))*time.Millisecond,
				func() { _ = p.Process.Kill() })
			_ = p.Wait()
			timer.Stop()
			if p.ProcessState.Success() {
				t.Logf("%v: killed %d times", p.Args[1:3], kills)
				return
			}
			if kills++; p.ProcessState.Exited() {
				t.Fatalf("%v failed:\n%s", p.Args, &p.stderr)
			}
			db.AwaitGone("backfill")
			oneTruth(t, db)
		}
	}
	ledger := func(args ...string) func() *process { return func() *process { return onLedger(t, db, args...) } }

	survive(ledger("run", "--batch-size", "50"))
	survive(ledger("cutover"))
	survive(func() *process { return backfill(t, db.URL, "tag", "add", ownerRule, "--batch-size", "50") })
	log := logtest.Open(t, db.Pool)
	tr.join(log)
	tr.progresses("facade", "dcb")
	survive(ledger("rollback", "--batch-size", "200"))
	survive(ledger("run", "--cutover"))
	tr.progresses("legacy", "facade", "dcb")
	tr.audit(log, history)
}

// oneTruth checks that the name belongs to a view exactly when the log is open.
func oneTruth(t *testing.T, db *pgtest.DB) {
	t.Helper()
	if db.Text(`SELECT (to_regclass('dcb.backfill') IS NULL)::text`) == "true" {
		return
	}
	pgtest.Equal(t, db.Text(`
		SELECT ((relkind = 'v') = EXISTS (SELECT FROM dcb.store, dcb.backfill WHERE writable))::text
			FROM pg_class WHERE oid = 'ledger'::regclass`), "true")
}
