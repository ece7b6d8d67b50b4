//go:build system

package integration_test

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

var buildBystander = sync.OnceValues(func() (string, error) {
	r, err := buildRelease()
	if err != nil {
		return "", err
	}
	return r.tree.BuildAgainst(context.Background(), "testdata/bystander")
})

// startBystander runs testdata/bystander, and returns a function that gives it an order and returns its answer.
func startBystander(t *testing.T, url string) func(order string, n int64) string {
	t.Helper()
	binary, err := buildBystander()
	pgtest.Must(t, err)
	cmd := exec.CommandContext(t.Context(), binary)
	cmd.Env, cmd.Stderr = append(os.Environ(), "DATABASE_URL="+url), os.Stderr
	orders, err := cmd.StdinPipe()
	pgtest.Must(t, err)
	output, err := cmd.StdoutPipe()
	pgtest.Must(t, err)
	pgtest.Must(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	answers := bufio.NewReader(output)
	return func(order string, n int64) string {
		t.Helper()
		_, err := fmt.Fprintln(orders, order, n)
		pgtest.Must(t, err)
		answer, err := answers.ReadString('\n')
		pgtest.Must(t, err)
		return strings.TrimSpace(answer)
	}
}

func TestLastReleaseBesideABridgeIsRightOrRefuses(t *testing.T) {
	old, db := lastRelease(t), pgtest.New(t)
	insert := func(version int) {
		db.Exec(fmt.Sprintf(`INSERT INTO ledger (stream_id, sequence_number, event_type, payload)
			VALUES ('s', %d, 'Old', '{}')`, version))
	}
	db.Exec(fixture.Ledger(0) + `ALTER SEQUENCE ledger_global_position_seq RESTART`)
	insert(0)
	old.onLedger(t, db.URL, "run").exits(0)
	ask := startBystander(t, db.URL)
	pgtest.Equal(t, ask("count", 0), "1")
	onLedger(t, db, "bridge").exits(0)

	// With nothing to absorb it works, and its events reach the table.
	pgtest.Equal(t, ask("append", 0), "1")
	pgtest.Equal(t, db.Text(`SELECT event_type FROM ledger WHERE sequence_number = 1`), "Released")

	// It cannot absorb before a read.
	insert(2)
	for _, order := range []string{"count", "version", "subscribe"} {
		pgtest.Contains(t, order+": "+ask(order, 2), "error", "upgrade Tributary")
	}

	// Its Head is that of what has been absorbed. Its appends absorb, so a decision from there passes no row by.
	pgtest.Equal(t, ask("head", 0), "2")
	pgtest.Contains(t, ask("decide", 2), "conflict")
	insert(3)
	pgtest.Contains(t, ask("append", 2), "error", "version 3")
	insert(4)
	pgtest.Equal(t, ask("append", 4), "5")
	pgtest.Equal(t, [4]string{ask("count", 0), ask("version", 0), ask("subscribe", 2), ask("head", 0)},
		[4]string{"6", "5", "3", "6"})

	// A backlog of several batches is too much for them.
	db.Exec(`INSERT INTO ledger (stream_id, sequence_number, event_type, payload)
		SELECT 's', n, 'Old', '{}' FROM generate_series(6, 2500) n`)
	pgtest.Contains(t, ask("decide", 6), "error", "upgrade Tributary")

	for _, command := range []string{"run", "cutover", "rollback"} {
		old.onLedger(t, db.URL, command).exits(1).prints("upgrade Tributary")
	}
	pgtest.Equal(t, len(logtest.All(t, logtest.Open(t, db.Pool))), 2501)
	backfill(t, db.URL, "verify", "--table", "ledger").exits(0)
}

func TestLastReleasesFollowerEndsWhenABridgeOpens(t *testing.T) {
	const history = 500
	old := lastRelease(t)
	db, tr := pacedTraffic(t, history)
	old.onLedger(t, db.URL, "run", "--tag", ownerRule).exits(0)
	follower := old.onLedger(t, db.URL, "run", "--follow")
	pgtest.Await(t, "the follower", func() bool {
		return db.Int(`SELECT count(*) FROM pg_locks JOIN pg_stat_activity USING (pid)
			WHERE locktype = 'advisory' AND datname = current_database()`) == 2
	})
	onLedger(t, db, "bridge").exits(0)
	follower.exits(0).prints("handed_over")

	log := logtest.Open(t, db.Pool)
	tr.join(log)
	tr.progresses("legacy", "facade")
	tr.auditBothSides(log, history)
}
