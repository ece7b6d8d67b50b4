package dcb_test

import (
	"context"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrations"
)

func TestLogsOnOnePoolShareAListener(t *testing.T) {
	db := pgtest.New(t)
	var (
		logs []*dcb.Store
		subs []logtest.Subscriber
	)
	for i := range 3 {
		name := fmt.Sprint("tenant ", i)
		pgtest.Must(t, migrations.Up(t.Context(), db.Pool, migrations.WithSchema(name)))
		logs = append(logs, logtest.Open(t, db.Pool, dcb.WithSchema(name), neverPoll))
		subs = append(subs, logtest.Subscribe(t, logs[i], dcb.All(), 0))
		pgtest.Equal(t, logtest.Append(t, logs[i], logtest.Events("E")), subs[i].Next())
	}
	for i, sub := range subs {
		awaitListeners(t, db, int64(len(subs)-i))
		pgtest.Equal(t, db.Int(`SELECT count(DISTINCT pid)`+listening), 1)
		done := make(chan error)
		time.AfterFunc(50*time.Millisecond, func() {
			_, err := logs[i].Append(t.Context(), logtest.Events("E"))
			done <- err
		})
		pgtest.Equal(t, sub.Next(), 2)
		pgtest.Must(t, <-done)
		sub.Stop()
	}
	awaitListeners(t, db, 0)
}

func TestPollingNeverListens(t *testing.T) {
	db, log := logtest.New(t, dcb.WithPolling(), dcb.WithPollInterval(10*time.Millisecond))
	sub := logtest.Subscribe(t, log, dcb.All(), 0)
	for range 5 {
		pgtest.Equal(t, logtest.Append(t, log, logtest.Events("E")), sub.Next())
		time.Sleep(20 * time.Millisecond)
		pgtest.Equal(t, db.Int(listeners), 0)
	}
}

type requestKey struct{}

// hookSpy counts the calls whose context has a value for requestKey.
type hookSpy struct{ acquired, traced atomic.Int64 }

func (s *hookSpy) TraceQueryStart(ctx context.Context, _ *pgx.Conn, _ pgx.TraceQueryStartData) context.Context {
	if ctx.Value(requestKey{}) != nil {
		s.traced.Add(1)
	}
	return ctx
}

func (*hookSpy) TraceQueryEnd(context.Context, *pgx.Conn, pgx.TraceQueryEndData) {}

func TestContextValuesReachThePoolsHooks(t *testing.T) {
	db, _ := logtest.New(t)
	config, spy := db.Pool.Config(), new(hookSpy)
	config.ConnConfig.Tracer = spy
	config.PrepareConn = func(ctx context.Context, _ *pgx.Conn) (bool, error) {
		if ctx.Value(requestKey{}) != nil {
			spy.acquired.Add(1)
		}
		return true, nil
	}
	pool, err := pgxpool.NewWithConfig(t.Context(), config)
	pgtest.Must(t, err)
	t.Cleanup(pool.Close)
	log := logtest.Open(t, pool)
	logtest.Append(t, log, logtest.Events("Warm"))

	_, err = log.Append(context.WithValue(t.Context(), requestKey{}, 7), logtest.Events("E"))
	pgtest.Must(t, err)
	pgtest.Equal(t, spy.acquired.Load() > 0 && spy.traced.Load() > 0, true)
}
