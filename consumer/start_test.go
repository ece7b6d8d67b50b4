package consumer_test

import (
	"bytes"
	"context"
	"log/slog"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/consumer"
	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

func TestStartBeyondTheLogStaysRefusedWhenTheLogHasGrown(t *testing.T) {
	db, log := setUp(t)
	logtest.Append(t, log, logtest.Numbered(2))
	pgtest.Fails(t, run(t, db.Pool, log, record(""), consumer.StartAfter(4)), dcb.ErrHistoryChanged, "StartAfter")
	head := logtest.Append(t, log, logtest.Numbered(3))
	pgtest.Fails(t, run(t, db.Pool, log, record(""), consumer.StartAfter(4)), dcb.ErrHistoryChanged,
		"StartAfter(4)", "delete")
	pgtest.Equal(t, status(t, db, log).Active, false)
	pgtest.Contains(t, status(t, db, log).Failure, "StartAfter(4)")

	start(t, db.Pool, record(""), consumer.StartAfter(2))
	reaches(t, db, head)
	pgtest.Equal(t, model(db)+status(t, db, log).Failure, "3 4 5")
}

func TestRunningConsumerKnowsWhetherARestoreKeptItsStart(t *testing.T) {
	for _, kept := range []dcb.Position{2, 4} {
		db, log := setUp(t)
		logtest.Append(t, log, logtest.Numbered(5))
		// The consumer's pool is taken from it until the log has grown back.
		pool := db.NewPool("pool_max_conns", "1")
		ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
		defer cancel()
		done := make(chan error, 1)
		go func() { done <- consumer.Run(ctx, pool, log, "model", numbered, record(""), consumer.StartAfter(4)) }()
		reaches(t, db, 5)
		conn, err := pool.Acquire(ctx)
		pgtest.Must(t, err)
		logtest.Rewind(db, kept, `DELETE FROM dcb.consumers; DELETE FROM model`)
		head := logtest.Append(t, log, logtest.Numbered(6-int(kept)))
		conn.Release()

		if kept == 4 {
			reaches(t, db, head)
			cancel()
			pgtest.Fails(t, <-done, context.Canceled)
			pgtest.Equal(t, model(db), "5 6")
			continue
		}
		pgtest.Fails(t, <-done, dcb.ErrHistoryChanged, "StartAfter(4)")
		pgtest.Fails(t, run(t, db.Pool, log, record(""), consumer.StartAfter(4)), dcb.ErrHistoryChanged)
		pgtest.Equal(t, model(db), "")
	}
}

func TestStartAboveARestoreIsWarnedOf(t *testing.T) {
	for after, warns := range map[dcb.Position]bool{2: false, 3: true} {
		db, log := setUp(t)
		logtest.Append(t, log, logtest.Numbered(2))
		db.Exec(`REFRESH MATERIALIZED VIEW dcb.restored`)
		head := logtest.Append(t, log, logtest.Numbered(2))
		var logged bytes.Buffer
		stop := start(t, db.Pool, record(""), consumer.StartAfter(after),
			consumer.WithLogger(slog.New(slog.NewTextHandler(&logged, nil))))
		reaches(t, db, head)
		stop()
		pgtest.Equal(t, bytes.Contains(logged.Bytes(), []byte("restored_to=2")), warns)
	}
}

func TestOnlyTheLogsOwnLossIsPutDownToARestore(t *testing.T) {
	db, log := setUp(t)
	logtest.Append(t, log, logtest.Numbered(1))
	err := run(t, db.Pool, log, func(ctx context.Context, tx pgx.Tx, _ dcb.Recorded) error {
		_, err := tx.Exec(ctx, `TABLE missing`)
		return err
	}, consumer.WithAttempts(1))
	pgtest.Fails(t, err, nil, "42P01")
	pgtest.Equal(t, bytes.Contains([]byte(err.Error()), []byte("restore")), false)

	pgtest.Fails(t, run(t, db.NewPool("dbname", "dropped"), log, record("")), dcb.ErrSchema, "3D000", "restore")
	db.Exec(`DROP SCHEMA dcb CASCADE`)
	pgtest.Fails(t, run(t, db.Pool, log, record("")), dcb.ErrSchema, "restore")
}
