package consumer_test

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/consumer"
	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

var numbered = dcb.Query{{Types: []string{"Numbered"}}}

var quickly = consumer.WithBackoff(time.Millisecond, 20*time.Millisecond)

func setUp(t *testing.T) (*pgtest.DB, *dcb.Store) {
	t.Helper()
	db, log := logtest.New(t)
	db.Exec(`CREATE TABLE model (n serial, position bigint, worker text)`)
	return db, log
}

func record(worker string) consumer.Handler {
	return func(ctx context.Context, tx pgx.Tx, e dcb.Recorded) error {
		_, err := tx.Exec(ctx, `INSERT INTO model (position, worker) VALUES ($1, $2)`, int64(e.Position), worker)
		return err
	}
}

// start runs an instance of the consumer "model", and returns a function that stops it.
func start(t *testing.T, pool *pgxpool.Pool, handle consumer.Handler, options ...consumer.Option) func() {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	log, done := logtest.Open(t, pool), make(chan error)
	options = append([]consumer.Option{quickly}, options...)
	go func() { done <- consumer.Run(ctx, pool, log, "model", numbered, handle, options...) }()
	stop := sync.OnceFunc(func() {
		cancel()
		pgtest.Fails(t, <-done, context.Canceled)
	})
	t.Cleanup(stop)
	return stop
}

func reaches(t *testing.T, db *pgtest.DB, head dcb.Position) {
	t.Helper()
	pgtest.Await(t, "the consumer", func() bool {
		return db.Int(`SELECT coalesce(max(position), 0) FROM dcb.consumers`) == int64(head)
	})
}

func model(db *pgtest.DB) string {
	return db.Text(`SELECT coalesce(string_agg(position || worker, ' ' ORDER BY n), '') FROM model`)
}

func status(t *testing.T, db *pgtest.DB, log *dcb.Store) consumer.Status {
	t.Helper()
	all, err := consumer.List(t.Context(), db.Pool, log)
	pgtest.Must(t, err)
	return all[0]
}

func TestResumesFromItsCheckpointOnAPoolOfOne(t *testing.T) {
	db, log := setUp(t)
	pool := db.NewPool("pool_max_conns", "1")
	logtest.Append(t, log, logtest.Numbered(5))
	stop := start(t, pool, record("a"), consumer.StartAfter(2), consumer.WithBatchSize(2))
	reaches(t, db, logtest.Append(t, log, logtest.Events("Unwanted")))
	pgtest.Equal(t, status(t, db, log), consumer.Status{Name: "model", Position: 6, Active: true})
	stop()

	head := logtest.Append(t, log, logtest.Numbered(2))
	pgtest.Equal(t, status(t, db, log), consumer.Status{Name: "model", Position: 6, Lag: 2})
	start(t, pool, record("b"), consumer.StartAfter(0))
	reaches(t, db, head)
	pgtest.Equal(t, model(db), "3a 4a 5a 7b 8b")
}

func TestOneIsActiveAndAnotherTakesOver(t *testing.T) {
	db, log := setUp(t)
	stopFirst := start(t, db.NewPool(), record("a"), consumer.WithLease(time.Hour))
	reaches(t, db, logtest.Append(t, log, logtest.Numbered(1)))
	frozen, thaw := make(chan struct{}), make(chan struct{})
	freeze := sync.OnceFunc(func() {
		close(frozen)
		<-thaw
	})
	start(t, db.NewPool(), func(ctx context.Context, tx pgx.Tx, e dcb.Recorded) error {
		err := record("b")(ctx, tx, e)
		if e.Position == 6 {
			freeze()
		}
		return err
	}, consumer.WithLease(500*time.Millisecond))
	for range 3 {
		reaches(t, db, logtest.Append(t, log, logtest.Numbered(1)))
	}

	stopFirst()
	reaches(t, db, logtest.Append(t, log, logtest.Numbered(1)))
	logtest.Append(t, log, logtest.Numbered(1))
	<-frozen
	start(t, db.NewPool(), record("c"), consumer.WithLease(time.Hour))
	reaches(t, db, 6)
	close(thaw)
	reaches(t, db, logtest.Append(t, log, logtest.Numbered(1)))
	pgtest.Equal(t, model(db), "1a 2a 3a 4a 5b 6c 7c")
}

func TestFailingHandlerNeverSkips(t *testing.T) {
	broken := errors.New("broken\x00\xff")
	for cause, fail := range map[string]consumer.Handler{
		"broken":       func(context.Context, pgx.Tx, dcb.Recorded) error { return broken },
		"must not end": func(ctx context.Context, tx pgx.Tx, _ dcb.Recorded) error { return tx.Commit(ctx) },
		"aborted": func(ctx context.Context, tx pgx.Tx, _ dcb.Recorded) error {
			_, _ = tx.Exec(ctx, `SELECT 1 / 0`)
			return nil
		},
		"busy": func(ctx context.Context, tx pgx.Tx, _ dcb.Recorded) error {
			_, err := tx.Query(ctx, `SELECT 1`)
			return err
		},
		"deadline exceeded": func(ctx context.Context, tx pgx.Tx, _ dcb.Recorded) error {
			ctx, cancel := context.WithTimeout(ctx, 50*time.Millisecond)
			defer cancel()
			_, err := tx.Exec(ctx, `SELECT pg_sleep(60)`)
			return err
		},
		"once_each": record("again"),
	} {
		db, log := setUp(t)
		db.Exec(`ALTER TABLE model ADD CONSTRAINT once_each UNIQUE (position) INITIALLY DEFERRED`)
		logtest.Append(t, log, logtest.Numbered(5))
		err := run(t, db.Pool, log, func(ctx context.Context, tx pgx.Tx, e dcb.Recorded) error {
			if err := record("")(ctx, tx, e); err != nil || e.Position != 4 {
				return err
			}
			return fail(ctx, tx, e)
		}, consumer.WithAttempts(2))
		pgtest.Fails(t, err, nil, `"Numbered" event at position 4`, cause)
		pgtest.Equal(t, model(db), "1 2 3")
		pgtest.Contains(t, status(t, db, log).Failure, "position 4", cause)

		stop := start(t, db.Pool, record(""))
		reaches(t, db, 5)
		stop()
		pgtest.Equal(t, model(db)+status(t, db, log).Failure, "1 2 3 4 5")
	}
}

func TestSlowEventsCommitOneByOne(t *testing.T) {
	db, log := setUp(t)
	head := logtest.Append(t, log, logtest.Numbered(4))
	start(t, db.Pool, func(ctx context.Context, tx pgx.Tx, e dcb.Recorded) error {
		time.Sleep(110 * time.Millisecond)
		return record("")(ctx, tx, e)
	})
	reaches(t, db, head)
	pgtest.Equal(t, db.Int(`SELECT count(DISTINCT xmin::text) FROM model`), 4)
}

func TestExactlyOnceThroughLostCommitsAndPassingErrors(t *testing.T) {
	db, log := setUp(t)
	pool, link := db.NewFaultyPool()
	link.DropCommits.Store(5)
	var calls atomic.Int64
	head := logtest.Append(t, log, logtest.Numbered(100))
	start(t, pool, func(ctx context.Context, tx pgx.Tx, e dcb.Recorded) error {
		if err := record("")(ctx, tx, e); err != nil || calls.Add(1)%17 > 0 {
			return err
		}
		return errors.New("not now")
	}, consumer.WithBatchSize(7))
	reaches(t, db, head)
	pgtest.Equal(t, db.Text(`
		SELECT (array_agg(position ORDER BY n) = ARRAY(SELECT generate_series(1, 100::bigint)))::text
		FROM model`), "true")
}

func TestBadArguments(t *testing.T) {
	db, log := setUp(t)
	for _, err := range []error{
		consumer.Run(t.Context(), nil, log, "a", numbered, record("")),
		consumer.Run(t.Context(), db.Pool, log, "a", numbered, nil),
		consumer.Run(t.Context(), db.Pool, log, "", numbered, record("")),
		consumer.Run(t.Context(), db.Pool, log, "a", nil, record("")),
		consumer.Run(t.Context(), db.Pool, log, "a", numbered, record(""), consumer.WithBatchSize(0)),
		consumer.Run(t.Context(), db.Pool, log, "a", numbered, record(""), consumer.WithLease(0)),
		consumer.Run(t.Context(), db.Pool, log, "a", numbered, record(""), consumer.WithBackoff(0, time.Second)),
		consumer.Run(t.Context(), db.Pool, log, "a", numbered, record(""), consumer.WithBackoff(time.Second, 1)),
	} {
		pgtest.Fails(t, err, dcb.ErrInvalid)
	}
	pgtest.Equal(t, db.Int(`SELECT count(*) FROM dcb.consumers`), 0)
}
