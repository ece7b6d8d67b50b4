package dcb_test

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

// A connection has one of these locks for each log that it listens to.
const listening = ` FROM pg_locks JOIN pg_stat_activity USING (pid)
	WHERE locktype = 'advisory' AND mode = 'ShareLock' AND granted AND datname = current_database()`

const listeners = `SELECT count(*)` + listening

func awaitListeners(t *testing.T, db *pgtest.DB, n int64) {
	t.Helper()
	pgtest.Await(t, "the listening connections", func() bool { return db.Int(listeners) == n })
}

// With polling all but off, only a notification can bring an event within the subscribers' deadline.
var neverPoll = dcb.WithPollInterval(time.Hour)

func TestSubscribersCatchUpAndFollowOnOneListener(t *testing.T) {
	db, writer := logtest.New(t)
	log := logtest.Open(t, db.NewPool("pool_max_conns", "1"), neverPoll)
	db.Hold(`SELECT pg_current_xact_id()`)
	logtest.Append(t, writer, logtest.Numbered(600, "t"))
	all, tail := logtest.Subscribe(t, log, dcb.All(), 0), logtest.Subscribe(t, log, tagged("t"), 599)
	pgtest.Equal(t, tail.Next(), 600)

	var wg sync.WaitGroup
	wg.Go(func() {
		pgtest.Must(t, errors.Join(logtest.Race(200, func(int) error {
			_, err := writer.Append(t.Context(), logtest.Numbered(2))
			return err
		})...))
	})
	for want := dcb.Position(1); want <= 1000; want++ {
		pgtest.Equal(t, all.Next(), want)
	}
	wg.Wait()
	awaitListeners(t, db, 1)
	all.Stop()

	tx := db.Hold(`SELECT 1`)
	logtest.Append(t, log.WithTx(tx), logtest.Events("E", "t"))
	wg.Go(func() {
		time.Sleep(50 * time.Millisecond)
		_ = tx.Commit(t.Context())
	})
	pgtest.Equal(t, tail.Next(), 1001)
	wg.Wait()
	tail.Stop()
	awaitListeners(t, db, 0)
}

// pageSpy records the lower bound of each page that is fetched.
type pageSpy struct{ batches, pages, after atomic.Int64 }

func (s *pageSpy) TraceBatchQuery(_ context.Context, _ *pgx.Conn, query pgx.TraceBatchQueryData) {
	if strings.Contains(query.SQL, ".read_page(") {
		s.pages.Add(1)
		s.after.Store(query.Args[2].(int64))
	}
}

func (s *pageSpy) TraceBatchStart(ctx context.Context, _ *pgx.Conn, _ pgx.TraceBatchStartData) context.Context {
	s.batches.Add(1)
	return ctx
}

func (*pageSpy) TraceQueryStart(ctx context.Context, _ *pgx.Conn, _ pgx.TraceQueryStartData) context.Context {
	return ctx
}

func (*pageSpy) TraceBatchEnd(context.Context, *pgx.Conn, pgx.TraceBatchEndData) {}
func (*pageSpy) TraceQueryEnd(context.Context, *pgx.Conn, pgx.TraceQueryEndData) {}

func TestSubscriptionNeitherReadsAheadNorRescans(t *testing.T) {
	db, writer := logtest.New(t)
	config, spy := db.Pool.Config(), new(pageSpy)
	config.ConnConfig.Tracer = spy
	pool, err := pgxpool.NewWithConfig(t.Context(), config)
	pgtest.Must(t, err)
	t.Cleanup(pool.Close)
	log := logtest.Open(t, pool, neverPoll)
	logtest.Append(t, writer, logtest.Numbered(3000))

	slow := logtest.Subscribe(t, log, dcb.All(), 0)
	slow.Next()
	logtest.Append(t, writer, logtest.Numbered(3000))
	slow.Next()
	pgtest.Equal(t, spy.pages.Load(), 1)

	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error)
	go func() { done <- readError(log.Subscribe(ctx, tagged("rare"), 0)) }()
	for range 2 {
		pgtest.Await(t, "the subscription to move on", func() bool {
			return spy.after.Load() >= int64(logtest.Append(t, writer, logtest.Events("E")))-20
		})
	}
	cancel()
	pgtest.Fails(t, <-done, context.Canceled)
}

// notes is a log handler's output, safe to read while it is written.
type notes struct{ text atomic.Pointer[string] }

func (n *notes) Write(p []byte) (int, error) {
	n.text.Store(new(string(p)))
	return len(p), nil
}

func TestSubscriptionOutlivesItsConnections(t *testing.T) {
	db, writer := logtest.New(t)
	pool, link := db.NewFaultyPool()
	var logged notes
	sub := logtest.Subscribe(t,
		logtest.Open(t, pool, neverPoll, dcb.WithLogger(slog.New(slog.NewTextHandler(&logged, nil)))), dcb.All(), 0)
	pgtest.Equal(t, logtest.Append(t, writer, logtest.Events("E")), sub.Next())
	awaitListeners(t, db, 1)

	link.Down.Store(true)
	pool.Reset()
	db.Exec(`SELECT pg_terminate_backend(pid, 60000)` + listening)
	logtest.Append(t, writer, logtest.Events("E"))
	go func() {
		for logged.text.Load() == nil && t.Context().Err() == nil {
			time.Sleep(time.Millisecond)
		}
		link.Down.Store(false)
	}()
	pgtest.Equal(t, sub.Next(), 2)
	pgtest.Contains(t, *logged.text.Load(), "lost the database")
	awaitListeners(t, db, 1)
}

func TestSubscriptionWaitsForCutover(t *testing.T) {
	db, log := logtest.New(t, neverPoll)
	logtest.Append(t, log, logtest.Events("Preview"))
	db.Exec(`UPDATE dcb.store SET writable = false`)
	heads := make(chan dcb.Position, 1)
	go func() {
		defer close(heads)
		for head, err := range log.Watch(t.Context()) {
			if err == nil {
				heads <- head
			}
			return
		}
	}()
	awaitListeners(t, db, 1)
	pgtest.Equal(t, len(heads), 0)
	db.Exec(`UPDATE dcb.store SET writable = true`)
	pgtest.Equal(t, <-heads, 1)
	<-heads
}

func TestLastingFailuresEndASubscription(t *testing.T) {
	db, log := logtest.New(t)
	pgtest.Fails(t, readError(log.Subscribe(t.Context(), nil, 0)), dcb.ErrInvalid)
	closed := db.NewPool()
	onClosed := logtest.Open(t, closed)
	closed.Close()
	pgtest.Fails(t, readError(onClosed.Subscribe(t.Context(), dcb.All(), 0)), nil, "closed pool")
	db.Exec(`DROP SCHEMA dcb CASCADE`)
	pgtest.Fails(t, readError(log.Subscribe(t.Context(), dcb.All(), 0)), nil, "does not exist")
}
