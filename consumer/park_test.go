package consumer_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/consumer"
	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

var (
	errPoison = errors.New("poison")
	errParked = consumer.Park(errPoison)
)

// failAt records each event, and then returns an error for those at some positions.
func failAt(failure error, positions ...dcb.Position) consumer.Handler {
	return func(ctx context.Context, tx pgx.Tx, e dcb.Recorded) error {
		if err := record("")(ctx, tx, e); err != nil || !slices.Contains(positions, e.Position) {
			return err
		}
		return failure
	}
}

func parked(db *pgtest.DB) string {
	return db.Text(`SELECT coalesce(string_agg(position::text, ' ' ORDER BY position), '') FROM dcb.parked`)
}

func TestParkUndoesItsOwnWritesAlone(t *testing.T) {
	db, log := setUp(t)
	logtest.Append(t, log, logtest.Numbered(9))
	var calls atomic.Int64
	start(t, db.NewPool("pool_max_conns", "1"), func(ctx context.Context, tx pgx.Tx, e dcb.Recorded) error {
		err := record("")(ctx, tx, e)
		switch e.Position {
		case 1, 9:
			err = fmt.Errorf("wrapped: %w", consumer.Park(errors.New("odd\x00\xff")))
		case 4:
			_, err = tx.Exec(ctx, `SELECT 1 / 0`)
		case 5:
			_, err = log.WithTx(tx).Append(ctx, logtest.Events("Undone"))
			err = errors.Join(err, errPoison)
		case 7:
			ctx, cancel := context.WithTimeout(ctx, 50*time.Millisecond)
			defer cancel()
			_, err = tx.Exec(ctx, `SELECT pg_sleep(60)`)
		}
		if err != nil {
			calls.Add(1)
		}
		return consumer.Park(err)
	}, consumer.WithAttempts(1))
	reaches(t, db, 9)
	pgtest.Equal(t, []string{model(db), parked(db)}, []string{"2 3 6 8", "1 4 5 7 9"})
	pgtest.Equal(t, []int{int(calls.Load()), len(logtest.All(t, log))}, []int{5, 9})
	pgtest.Equal(t, status(t, db, log), consumer.Status{Name: "model", Position: 9, Active: true, Parked: 5})

	last, err := consumer.ListParked(t.Context(), db.Pool, log, "model", 2)
	pgtest.Must(t, err)
	pgtest.Equal(t, last, []consumer.Parked{
		{Position: 9, Reason: "wrapped: odd ?", At: last[0].At}, {Position: 7, Reason: last[1].Reason, At: last[1].At},
	})
}

func TestEachEventIsHandledOrParkedOnceThroughLostCommits(t *testing.T) {
	db, log := setUp(t)
	pool, link := db.NewFaultyPool()
	link.DropCommits.Store(8)
	head := logtest.Append(t, log, logtest.Numbered(30))
	start(t, pool, failAt(errParked, 1, 2, 3, 7, 20, 21, 30), consumer.WithBatchSize(5))
	reaches(t, db, head)
	pgtest.Equal(t, parked(db), "1 2 3 7 20 21 30")
	pgtest.Equal(t, db.Text(`SELECT count(*) || ' ' || count(DISTINCT position)
		FROM (SELECT position FROM model UNION ALL SELECT position FROM dcb.parked) each`), "30 30")
}

func TestOutageAndShutdownParkNothing(t *testing.T) {
	db, log := setUp(t)
	logtest.Append(t, log, logtest.Numbered(2))
	var ended atomic.Bool
	stuck := make(chan struct{})
	stop := start(t, db.NewPool(), func(ctx context.Context, tx pgx.Tx, e dcb.Recorded) error {
		if !ended.Swap(true) {
			_, err := tx.Exec(ctx, `SELECT pg_terminate_backend(pg_backend_pid())`)
			return consumer.Park(err)
		}
		if e.Position == 2 {
			close(stuck)
			<-ctx.Done()
		}
		return consumer.Park(record("")(ctx, tx, e))
	}, consumer.WithBatchSize(1))
	<-stuck
	stop()
	pgtest.Equal(t, []string{model(db), parked(db)}, []string{"1", ""})

	err := run(t, db.Pool, log, func(ctx context.Context, tx pgx.Tx, e dcb.Recorded) error {
		time.Sleep(600 * time.Millisecond)
		return consumer.Park(record("")(ctx, tx, e))
	}, consumer.WithAttempts(1), consumer.WithLease(300*time.Millisecond))
	pgtest.Fails(t, err, nil, "position 2", "WithLease")
	pgtest.Equal(t, parked(db), "")
}
