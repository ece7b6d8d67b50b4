package consumer_test

import (
	"context"
	"errors"
	"math"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/consumer"
	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

// briskly makes an idle instance look at its row often.
var briskly = consumer.WithLease(1500 * time.Millisecond)

func emptyModel(ctx context.Context, tx pgx.Tx) error {
	_, err := tx.Exec(ctx, `DELETE FROM model`)
	return err
}

// between makes a change that queues for the consumer's row while a batch has it. release lets the batch end.
func between(t *testing.T, db *pgtest.DB, release chan<- struct{}, change func() error) {
	t.Helper()
	done := make(chan error)
	go func() { done <- change() }()
	db.AwaitBlocked()
	close(release)
	pgtest.Must(t, <-done)
}

func TestSkipPassesOnlyThePoisonedEvent(t *testing.T) {
	db, log := setUp(t)
	for range 4 {
		logtest.Append(t, log, append(logtest.Events("Unwanted"), logtest.Numbered(1)...))
	}
	start(t, db.Pool, failAt(errPoison, 4, 6), consumer.WithAttempts(math.MaxInt))
	skip := func(at dcb.Position) error {
		_, err := consumer.Skip(t.Context(), db.Pool, log, "model", at)
		return err
	}
	failsAt := func(p dcb.Position) {
		reaches(t, db, p-2)
		pgtest.Await(t, "the failure", func() bool { return status(t, db, log).FailingAt == p })
	}
	failsAt(4)
	// Of several operators, one skips it, and none skips the next.
	skips := 0
	for _, err := range logtest.Race(3, func(int) error { return skip(4) }) {
		if err == nil {
			skips++
		} else {
			pgtest.Fails(t, err, consumer.ErrNotFailing)
		}
	}
	pgtest.Equal(t, skips, 1)
	failsAt(6)
	pgtest.Fails(t, skip(4), consumer.ErrNotFailing, "position 6, not 4")
	pgtest.Must(t, skip(0))
	reaches(t, db, 8)
	pgtest.Fails(t, skip(0), consumer.ErrNotFailing, "has not failed")
	pgtest.Equal(t, []string{model(db), parked(db)}, []string{"2 8", "4 6"})
	pgtest.Contains(t, db.Text(`SELECT min(reason) FROM dcb.parked WHERE skipped_by = session_user`), "4: poison")
}

func TestSkipIsNotMisledByText(t *testing.T) {
	db, log := setUp(t)
	misleading := `" event at position 3: `
	logtest.Append(t, log, logtest.Events(misleading+strings.Repeat("\x01", 990)))
	logtest.Append(t, log, logtest.Numbered(3))
	err := consumer.Run(t.Context(), db.Pool, log, "model", dcb.All(), failAt(errors.New(misleading), 1),
		consumer.WithAttempts(1))
	pgtest.Fails(t, err, nil, "position 1")
	pgtest.Equal(t, status(t, db, log).FailingAt, 1)

	db.Exec(`UPDATE dcb.consumers SET failure = 'timeout: ' || failure`)
	_, err = consumer.Skip(t.Context(), db.Pool, log, "model", 0)
	pgtest.Fails(t, err, consumer.ErrNotFailing, "timeout")
}

func TestFailureIsVoidOnceTheCheckpointHasMoved(t *testing.T) {
	db, log := setUp(t)
	logtest.Append(t, log, logtest.Numbered(3))
	// With its one connection, the instance notes its failure only after the reset.
	pool := db.NewPool("pool_max_conns", "1")
	inside, release, hold := make(chan struct{}), make(chan struct{}), make(chan struct{})
	var failed atomic.Bool
	start(t, pool, func(ctx context.Context, tx pgx.Tx, e dcb.Recorded) error {
		if !failed.Swap(true) {
			close(inside)
			<-release
			return errPoison
		}
		<-hold
		return record("")(ctx, tx, e)
	}, consumer.StartAfter(2), consumer.WithAttempts(1))
	<-inside
	next := make(chan func())
	go func() {
		conn, _ := pool.Acquire(t.Context())
		next <- conn.Release
	}()
	between(t, db, release, func() error { return consumer.Reset(t.Context(), db.Pool, log, "model", 0, nil) })
	(<-next)()
	// It is in its next batch, so it has neither given up nor left a failure by which Skip would pass 1 and 2.
	pgtest.Await(t, "the next batch", func() bool {
		return db.Int(`SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()
			AND state = 'idle in transaction' AND query LIKE '%read_page%'`) == 1
	})
	failure := status(t, db, log).Failure
	close(hold)
	pgtest.Equal(t, failure, "")
	reaches(t, db, 3)
	pgtest.Equal(t, model(db), "1 2 3")
}

func TestResetsUnderLoadLeaveEachEventOnce(t *testing.T) {
	db, log := setUp(t)
	for range 2 {
		start(t, db.NewPool(), failAt(errParked, 5), briskly, consumer.WithBatchSize(3))
	}
	reaches(t, db, logtest.Append(t, log, logtest.Numbered(10)))
	for range 10 {
		logtest.Append(t, log, logtest.Numbered(5))
		pgtest.Must(t, consumer.Reset(t.Context(), db.Pool, log, "model", 0, emptyModel))
	}
	reaches(t, db, 60)
	pgtest.Equal(t, db.Text(`SELECT (array_agg(position ORDER BY n) =
		array_remove(ARRAY(SELECT generate_series(1, 60::bigint)), 5))::text FROM model`), "true")
	pgtest.Equal(t, parked(db), "5")
}

func TestResetGivesParkedEventsAgain(t *testing.T) {
	db, log := setUp(t)
	logtest.Append(t, log, logtest.Numbered(4))
	var mended atomic.Bool
	start(t, db.Pool, func(ctx context.Context, tx pgx.Tx, e dcb.Recorded) error {
		if mended.Load() {
			return record("m")(ctx, tx, e)
		}
		return failAt(errParked, 1, 3)(ctx, tx, e)
	}, briskly)
	reaches(t, db, 4)
	mended.Store(true)

	pgtest.Fails(t, consumer.Reset(t.Context(), db.Pool, log, "model", 0, func(ctx context.Context, tx pgx.Tx) error {
		return errors.Join(emptyModel(ctx, tx), tx.Commit(ctx))
	}), dcb.ErrInvalid)
	for _, after := range []dcb.Position{-1, 5} {
		pgtest.Fails(t, consumer.Reset(t.Context(), db.Pool, log, "model", after, nil), dcb.ErrInvalid, "from 0 to 4")
	}
	pgtest.Equal(t, []string{model(db), parked(db)}, []string{"2 4", "1 3"})

	pgtest.Must(t, consumer.Reset(t.Context(), db.Pool, log, "model", 2, nil))
	reaches(t, db, 4)
	pgtest.Equal(t, []string{model(db), parked(db)}, []string{"2 4 3m 4m", "1"})
}

func TestResetLiftsARefusedStart(t *testing.T) {
	db, log := setUp(t)
	logtest.Append(t, log, logtest.Numbered(2))
	pgtest.Fails(t, run(t, db.Pool, log, record(""), consumer.StartAfter(4)), dcb.ErrHistoryChanged)
	pgtest.Must(t, consumer.Reset(t.Context(), db.Pool, log, "model", 1, nil))
	start(t, db.Pool, record(""), consumer.StartAfter(4))
	reaches(t, db, 2)
	pgtest.Equal(t, model(db), "2")
}

func TestDeleteEndsEveryInstanceAndReplaysNothing(t *testing.T) {
	db, log := setUp(t)
	logtest.Append(t, log, logtest.Numbered(2))
	// The name can be used again, and deleted again.
	for range 2 {
		inside, release, ended := make(chan struct{}), make(chan struct{}), make(chan error)
		handle := func(ctx context.Context, tx pgx.Tx, e dcb.Recorded) error {
			if e.Position == 2 {
				close(inside)
				<-release
			}
			return failAt(errParked, 1)(ctx, tx, e)
		}
		standby := db.NewPool("application_name", "standby")
		go func() { ended <- run(t, db.Pool, log, handle, consumer.WithLease(6*time.Second)) }()
		<-inside
		go func() { ended <- run(t, standby, log, handle, briskly) }()
		pgtest.Await(t, "the standby's first look", func() bool {
			return db.Int(`SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()
				AND application_name = 'standby' AND query = 'rollback'`) > 0
		})
		between(t, db, release, func() error { return consumer.Delete(t.Context(), db.Pool, log, "model") })
		pgtest.Fails(t, <-ended, consumer.ErrDeleted)
		pgtest.Fails(t, <-ended, consumer.ErrDeleted)
		pgtest.Equal(t, db.Int(`SELECT count(*) FROM dcb.consumers`), 0)
		pgtest.Equal(t, parked(db), "")
		standby.Close()
		db.AwaitGone("standby")
	}
	pgtest.Equal(t, model(db), "2 2")
}

func TestOperationsInEveryQueryMode(t *testing.T) {
	db, log := setUp(t)
	logtest.Append(t, log, logtest.Numbered(3))
	for _, mode := range pgtest.QueryModes {
		ctx, pool := t.Context(), db.NewPool("default_query_exec_mode", mode)
		pgtest.Fails(t, run(t, pool, log, func(_ context.Context, _ pgx.Tx, e dcb.Recorded) error {
			return map[dcb.Position]error{1: errParked, 2: errPoison}[e.Position]
		}, consumer.WithAttempts(1)), errPoison)
		_, err := consumer.Skip(ctx, pool, log, "model", 2)
		pgtest.Must(t, err)
		both, err := consumer.ListParked(ctx, pool, log, "model", math.MaxInt)
		pgtest.Must(t, err)
		pgtest.Equal(t, len(both), 2)
		pgtest.Must(t, consumer.WaitFor(ctx, pool, log, "model", numbered, 2))
		pgtest.Must(t, consumer.Reset(ctx, pool, log, "model", 1, nil))
		pgtest.Must(t, consumer.Delete(ctx, pool, log, "model"))
		pool.Close()
	}
}

func TestOperationsNeedAConsumer(t *testing.T) {
	db, log := setUp(t)
	for name, want := range map[string]error{"it's": consumer.ErrNotFound, "": dcb.ErrInvalid, "\x00": dcb.ErrInvalid} {
		_, err := consumer.Skip(t.Context(), db.Pool, log, name, 0)
		pgtest.Fails(t, err, want)
		_, err = consumer.ListParked(t.Context(), db.Pool, log, name, 1)
		pgtest.Fails(t, err, want)
		pgtest.Fails(t, consumer.Reset(t.Context(), db.Pool, log, name, 0, nil), want)
		pgtest.Fails(t, consumer.Delete(t.Context(), db.Pool, log, name), want)
	}
	pgtest.Fails(t, consumer.Delete(t.Context(), nil, log, "a"), dcb.ErrInvalid)
	pgtest.Fails(t, consumer.Delete(t.Context(), db.Pool, nil, "a"), dcb.ErrInvalid)
}
