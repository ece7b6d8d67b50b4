//go:build system

package integration_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrations"
)

// journal is a logger's output, safe to read while it is written.
type journal struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (j *journal) Write(p []byte) (int, error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.text.Write(p)
}

func (j *journal) count(phrase string) int {
	j.mu.Lock()
	defer j.mu.Unlock()
	return strings.Count(j.text.String(), phrase)
}

func TestFaultPredicateLocksPileUp(t *testing.T) {
	server := newCluster(t)
	db := logAt(t, server.url())
	db.Exec(`CREATE DATABASE other`)
	other := pgtest.At(t, strings.Replace(server.url(), "/postgres?", "/other?", 1))
	other.Exec(`CREATE TABLE counter AS SELECT 0 AS n`)
	var logged journal
	log := logtest.Open(t, db.NewPool(), dcb.WithLogger(slog.New(slog.NewTextHandler(&logged, nil))))
	forgotten := other.Hold(`SET TRANSACTION ISOLATION LEVEL SERIALIZABLE; SELECT 1`)

	const writers, each = 20, 5000
	var working atomic.Int64
	working.Store(writers)
	pgtest.Must(t, errors.Join(logtest.Race(writers+1, func(writer int) error {
		if writer == writers {
			return standBy(t.Context(), other, func() bool { return working.Load() > 0 })
		}
		defer working.Add(-1)
		r := rand.New(rand.NewPCG(seed(t), uint64(writer)))
		for range each {
			tag := fmt.Sprint("name:", r.Uint64())
			unique := dcb.Condition{FailIfMatch: dcb.Query{{Tags: []string{tag}}}}
			if _, err := log.Append(t.Context(), logtest.Events("Taken", tag), unique); err != nil {
				return err
			}
		}
		return nil
	})...))
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM dcb.events`), writers*each)
	pgtest.Equal(t, []int{logged.count("step down"), logged.count("run out"), logged.count("back at")}, []int{1, 0, 0})

	pgtest.Must(t, forgotten.Rollback(t.Context()))
	pgtest.Await(t, "the step back", func() bool {
		logtest.Append(t, log, logtest.Events("E"))
		return logged.count("back at SERIALIZABLE") == 1
	})
}

// standBy is another application on the server.
func standBy(ctx context.Context, db *pgtest.DB, goOn func() bool) error {
	for ; goOn(); time.Sleep(50 * time.Millisecond) {
		err := pgx.BeginTxFunc(ctx, db.Pool, pgx.TxOptions{IsoLevel: pgx.Serializable}, func(tx pgx.Tx) error {
			_, err := tx.Exec(ctx, `UPDATE counter SET n = n + 1`)
			return err
		})
		if err != nil {
			return fmt.Errorf("the bystander: %w", err)
		}
	}
	return nil
}

func TestFaultConditionsHoldWhileAppendsStepDown(t *testing.T) {
	server := newCluster(t)
	db := pgtest.At(t, server.url())
	db.Exec(`ALTER SYSTEM SET max_pred_locks_per_transaction = 32`)
	server.kill()
	server.start()
	db = logAt(t, server.url())
	var logged journal
	logger := dcb.WithLogger(slog.New(slog.NewTextHandler(&logged, nil)))
	// The second store's reads are serializable too.
	s := newStorm(t, logtest.Open(t, db.NewPool(), logger),
		logtest.Open(t, db.NewPool("default_transaction_isolation", "serializable"), logger))
	s.suffer(1, func() {
		down := logged.count("step down")
		forgotten := db.Hold(`SET TRANSACTION ISOLATION LEVEL SERIALIZABLE; SELECT 1`)
		pgtest.Await(t, "the step down", func() bool { return logged.count("step down") >= down+2 })
		s.progress()
		pgtest.Must(t, forgotten.Rollback(t.Context()))
		pgtest.Must(t, forgotten.Conn().Close(t.Context()))
		pgtest.Await(t, "the step back", func() bool { return logged.count("back at") == logged.count("step down") })
	}).audit(logtest.Open(t, db.Pool))
	pgtest.Equal(t, logged.count("run out"), 0)
}

func TestFaultMoreSubscribedLogsThanConnections(t *testing.T) {
	db := pgtest.At(t, newCluster(t).url())
	pgtest.Equal(t, db.Text(`SHOW max_connections`), "100")
	pool := db.NewPool("application_name", "tenants", "pool_max_conns", "4")
	logs, subscribers := make([]*dcb.Store, 110), make([]logtest.Subscriber, 110)
	for i := range logs {
		name := fmt.Sprint("tenant", i)
		pgtest.Must(t, migrations.Up(t.Context(), pool, migrations.WithSchema(name)))
		// With polling all but off, only a notification can bring an event.
		logs[i] = logtest.Open(t, pool, dcb.WithSchema(name), dcb.WithPollInterval(time.Hour))
	}
	for i, log := range logs {
		subscribers[i] = logtest.Subscribe(t, log, dcb.All(), 0)
		pgtest.Equal(t, logtest.Append(t, log, logtest.Events("E")), subscribers[i].Next())
	}
	const listening = ` FROM pg_locks WHERE locktype = 'advisory' AND mode = 'ShareLock' AND granted`
	pgtest.Await(t, "the listener", func() bool { return db.Int(`SELECT count(*)`+listening) == 110 })
	pgtest.Equal(t, db.Int(`SELECT count(DISTINCT pid)`+listening), 1)

	db.Exec(`SELECT pg_terminate_backend(min(pid), 60000)` + listening)
	for _, i := range rand.New(rand.NewPCG(seed(t), 0)).Perm(len(logs)) {
		pgtest.Equal(t, logtest.Append(t, logs[i], logtest.Events("E")), subscribers[i].Next())
	}
	pgtest.Await(t, "a new listener", func() bool { return db.Int(`SELECT count(*)`+listening) == 110 })
	pgtest.Await(t, "the pool and its listener to be all", func() bool {
		return db.Int(`SELECT count(*) FROM pg_stat_activity WHERE application_name = 'tenants'`) <= 5
	})
}
