package consumer_test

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

	"github.com/tributary/tributary/consumer"
	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

// run runs the consumer "model" until it fails. The deadline only stops a broken test from hanging.
func run(t *testing.T, pool *pgxpool.Pool, log *dcb.Store, handle consumer.Handler, options ...consumer.Option) error {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	defer cancel()
	return consumer.Run(ctx, pool, log, "model", numbered, handle, append([]consumer.Option{quickly}, options...)...)
}

func TestRestoreTakesTheConsumerBackWithTheLog(t *testing.T) {
	for name, restore := range map[string]string{
		"with its row":    `UPDATE dcb.consumers SET position = 2; DELETE FROM model WHERE position > 2`,
		"without its row": `DELETE FROM dcb.consumers; DELETE FROM model`,
	} {
		t.Run(name, func(t *testing.T) {
			db, log := setUp(t)
			start(t, db.NewPool(), record(""), consumer.WithLease(time.Second))
			reaches(t, db, logtest.Append(t, log, logtest.Numbered(4)))
			logtest.Rewind(db, 2, restore)
			// It has a turn while the log is shorter than it remembers.
			renewed := `SELECT count(*) FROM dcb.consumers WHERE lease_until > '` +
				db.Text(`SELECT (now() + interval '1 s')::text`) + `'`
			pgtest.Await(t, "a batch", func() bool { return db.Int(renewed) == 1 })
			reaches(t, db, logtest.Append(t, log, logtest.Numbered(3)))
			pgtest.Equal(t, model(db), "1 2 3 4 5")
		})
	}
}

func TestCheckpointBeyondTheLogIsRefused(t *testing.T) {
	db, log := setUp(t)
	logtest.Append(t, log, logtest.Numbered(3))
	pgtest.Fails(t, run(t, db.Pool, log, record(""), consumer.StartAfter(4)), dcb.ErrHistoryChanged, "StartAfter")

	// A copy may still catch up with its table.
	db.Exec(`UPDATE dcb.store SET writable = false`)
	stop := start(t, db.Pool, record(""), consumer.StartAfter(4))
	pgtest.Await(t, "the consumer", func() bool { return status(t, db, log).Active })
	stop()
	db.Exec(`UPDATE dcb.store SET writable = true`)
	pgtest.Fails(t, run(t, db.Pool, log, record("")), dcb.ErrHistoryChanged, "position 3", "checkpoint 4")
	pgtest.Contains(t, status(t, db, log).Failure, "checkpoint 4")

	db.Exec(`UPDATE dcb.store SET position_floor = 4`)
	start(t, db.Pool, record(""))
	reaches(t, db, logtest.Append(t, log, logtest.Numbered(1)))
	pgtest.Equal(t, model(db), "5")
}

func TestAttemptsFollowTheBackoff(t *testing.T) {
	db, log := setUp(t)
	logtest.Append(t, log, logtest.Numbered(1))
	var calls []time.Time
	broken := errors.New("broken")
	err := run(t, db.Pool, log, func(context.Context, pgx.Tx, dcb.Recorded) error {
		calls = append(calls, time.Now())
		return broken
	}, consumer.WithAttempts(3), consumer.WithBackoff(200*time.Millisecond, time.Hour))
	pgtest.Fails(t, err, broken)
	pgtest.Equal(t, len(calls), 3)
	// Jitter takes up to a quarter off.
	if first, second := calls[1].Sub(calls[0]), calls[2].Sub(calls[1]); first < 150e6 || second < 300e6 {
		t.Fatalf("the pauses were only %v and %v", first, second)
	}
}

func TestUnfinishedTagRuleIsWaitedOut(t *testing.T) {
	byKey := dcb.Query{{Tags: []string{"key:1"}}}
	for name, query := range map[string]dcb.Query{"in its query": byKey, "in its handler": numbered} {
		t.Run(name, func(t *testing.T) {
			db, log := setUp(t)
			logtest.Append(t, log, logtest.Numbered(2, "key:1"))
			db.Exec(`INSERT INTO dcb.tag_rules (rule, key, path, history_end) VALUES ('key=$.key', 'key', '$.key', 2)`)
			ctx, cancel := context.WithCancel(t.Context())
			done := make(chan error, 1)
			handle := func(ctx context.Context, tx pgx.Tx, e dcb.Recorded) error {
				for _, err := range log.WithTx(tx).Read(ctx, byKey) {
					if err != nil {
						return err
					}
				}
				return record("")(ctx, tx, e)
			}
			go func() {
				done <- consumer.Run(ctx, db.Pool, log, "model", query, handle, quickly, consumer.WithAttempts(1))
			}()
			pgtest.Await(t, "the failure to be noted", func() bool {
				return db.Int(`SELECT count(*) FROM dcb.consumers WHERE failure LIKE '%tag add%'`) == 1 || len(done) > 0
			})
			db.Exec(`UPDATE dcb.tag_rules SET tagged_to = 2`)
			pgtest.Await(t, "the consumer", func() bool { return model(db) == "1 2" || len(done) > 0 })
			cancel()
			pgtest.Fails(t, <-done, context.Canceled)
			pgtest.Equal(t, status(t, db, log).Failure, "")
		})
	}
}

func TestLastingRefusalsAreReturned(t *testing.T) {
	db, log := setUp(t)
	logtest.Append(t, log, logtest.Numbered(1))
	readOnly := db.NewPool("default_transaction_read_only", "on")
	pgtest.Fails(t, run(t, readOnly, log, record("")), nil, "25006", `consumer "model"`)

	db.Exec(`
		CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_sleep(60); RETURN NEW; END $$;
		CREATE TRIGGER slow BEFORE UPDATE OF position ON dcb.consumers FOR EACH ROW EXECUTE FUNCTION slow()`)
	hasty := db.NewPool("statement_timeout", "300")
	pgtest.Fails(t, run(t, hasty, log, record(""), consumer.WithAttempts(3)), nil, "statement timeout")
	pgtest.Contains(t, status(t, db, log).Failure, "statement timeout")
	pgtest.Equal(t, model(db), "")
}

func TestOutagesAndSilencesCostNoAttempts(t *testing.T) {
	t.Parallel()
	db, log := setUp(t)
	pool, link := db.NewFaultyPool()
	silenceOnce := sync.OnceFunc(link.Silence)
	start(t, pool, func(ctx context.Context, tx pgx.Tx, e dcb.Recorded) error {
		if e.Position == 3 {
			silenceOnce()
		}
		return record("")(ctx, tx, e)
	}, consumer.WithAttempts(1), consumer.WithLease(time.Second))
	reaches(t, db, logtest.Append(t, log, logtest.Numbered(1)))

	// Between batches, and then within the handler.
	link.Silence()
	reaches(t, db, logtest.Append(t, log, logtest.Numbered(1)))
	reaches(t, db, logtest.Append(t, log, logtest.Numbered(1)))

	link.Down.Store(true)
	link.Silence()
	link.Sweep()
	head := logtest.Append(t, log, logtest.Numbered(1))
	time.Sleep(time.Second)
	link.Down.Store(false)
	reaches(t, db, head)
	pgtest.Equal(t, model(db), "1 2 3 4")
}

func TestHandlerThatOutstaysTheLeaseIsBlamed(t *testing.T) {
	t.Parallel()
	// The server ends the session first. In the longer pause the watchdog hangs up as well.
	for _, pause := range []time.Duration{600 * time.Millisecond, 2 * time.Second} {
		for _, writes := range []bool{false, true} {
			db, log := setUp(t)
			logtest.Append(t, log, logtest.Numbered(1))
			err := run(t, db.Pool, log, func(ctx context.Context, tx pgx.Tx, e dcb.Recorded) error {
				if time.Sleep(pause); writes {
					return record("")(ctx, tx, e)
				}
				return nil
			}, consumer.WithAttempts(1), consumer.WithLease(300*time.Millisecond))
			pgtest.Fails(t, err, nil, "position 1", "WithLease")
		}
	}
}

func TestHandlerThatAppendsEndsItsBatch(t *testing.T) {
	db, log := setUp(t)
	db.Exec(`CREATE TABLE account AS SELECT 0 AS balance`)
	logtest.Append(t, log, logtest.Numbered(2))
	// The application has the row that the second event needs, and then wants the gate.
	application := db.Hold(`UPDATE account SET balance = balance + 1`)
	var failures atomic.Int64
	start(t, db.Pool, func(ctx context.Context, tx pgx.Tx, e dcb.Recorded) (err error) {
		if e.Position == 2 {
			_, err = tx.Exec(ctx, `UPDATE account SET balance = balance + 1`)
		}
		if err == nil {
			_, err = log.WithTx(tx).Append(ctx, logtest.Events("Reacted"))
		}
		if err != nil {
			failures.Add(1)
		}
		return err
	})
	db.AwaitBlocked()
	logtest.Append(t, log.WithTx(application), logtest.Events("Paid"))
	pgtest.Must(t, application.Commit(t.Context()))
	reaches(t, db, 5)
	var types []string
	for _, e := range logtest.All(t, log)[2:] {
		types = append(types, e.Type)
	}
	pgtest.Equal(t, strings.Join(types, " "), "Reacted Paid Reacted")
	pgtest.Equal(t, failures.Load(), 0)
}

func TestAttemptsCountEveryCallOfTheHandler(t *testing.T) {
	for _, attempts := range []int{1, 3} {
		db, log := setUp(t)
		logtest.Append(t, log, logtest.Numbered(5))
		calls, broken := 0, errors.New("broken")
		err := run(t, db.Pool, log, func(ctx context.Context, tx pgx.Tx, e dcb.Recorded) error {
			if e.Position < 4 {
				return record("")(ctx, tx, e)
			}
			calls++
			return broken
		}, consumer.WithAttempts(attempts))
		pgtest.Fails(t, err, broken, "position 4")
		pgtest.Equal(t, calls, attempts)
		pgtest.Equal(t, model(db), "1 2 3")
	}
}

func TestLeaseEndsAHandlerThatWaitsForThePool(t *testing.T) {
	t.Parallel()
	db, _ := setUp(t)
	pool := db.NewPool("pool_max_conns", "1")
	log := logtest.Open(t, pool)
	logtest.Append(t, log, logtest.Numbered(1))
	err := run(t, pool, log, func(ctx context.Context, _ pgx.Tx, _ dcb.Recorded) error {
		_, err := log.Head(ctx)
		return err
	}, consumer.WithAttempts(1), consumer.WithLease(300*time.Millisecond))
	pgtest.Fails(t, err, nil, "position 1", "WithTx", "pool_max_conns", "WithLease")
	// A caller takes that for its own shutdown.
	pgtest.Equal(t, errors.Is(err, context.Canceled), false)
	pgtest.Contains(t, status(t, db, log).Failure, "WithTx")
}

func TestHandlerThatTheLeaseEndedGetsALiveContextAgain(t *testing.T) {
	t.Parallel()
	db, log := setUp(t)
	var calls atomic.Int64
	start(t, db.Pool, func(ctx context.Context, tx pgx.Tx, e dcb.Recorded) error {
		if calls.Add(1) == 1 {
			<-ctx.Done()
			return nil
		}
		return record("")(ctx, tx, e)
	}, consumer.WithLease(time.Second))
	reaches(t, db, logtest.Append(t, log, logtest.Numbered(1)))
	pgtest.Equal(t, model(db), "1")
}

func TestSavepointsAndADeferredRollbackAreNoFailure(t *testing.T) {
	db, log := setUp(t)
	warnings := make(lines, 10)
	logger := slog.New(slog.NewTextHandler(warnings, &slog.HandlerOptions{Level: slog.LevelWarn}))
	start(t, db.Pool, func(ctx context.Context, tx pgx.Tx, e dcb.Recorded) error {
		defer func() { _ = tx.Rollback(ctx) }()
		_ = pgx.BeginFunc(ctx, tx, func(tx pgx.Tx) error {
			return errors.Join(record("undone")(ctx, tx, e), errors.New("undo"))
		})
		if e.Position == 1 {
			_ = tx.Commit(ctx)
		}
		return record("")(ctx, tx, e)
	}, consumer.WithAttempts(1), consumer.WithLogger(logger))
	reaches(t, db, logtest.Append(t, log, logtest.Numbered(3)))
	pgtest.Equal(t, model(db), "1 2 3")
	pgtest.Equal(t, len(warnings), 1)
	pgtest.Contains(t, <-warnings, "its writes are kept", "position=2")
}

// lines keeps what a logger writes.
type lines chan string

func (l lines) Write(line []byte) (int, error) {
	l <- string(line)
	return len(line), nil
}
