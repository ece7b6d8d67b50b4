package integration_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/streams"
)

// traffic is an application at work on the table "ledger". Each event's payload has a mark of its own.
type traffic struct {
	t      *testing.T
	db     *pgtest.DB
	pool   *pgxpool.Pool
	wg     sync.WaitGroup
	ending atomic.Bool
	marks  atomic.Int64

	mu sync.Mutex
	// acknowledged maps marks to positions, and written counts them by the kind of writer.
	acknowledged map[int64]int64
	written      map[string]int
	// refused holds the versions that legacy writers were told are taken.
	refused []slot
	// seen is what the checkpointing reader was given, in order.
	seen []int64
}

type slot struct {
	stream  string
	version int64
}

func newTraffic(t *testing.T, db *pgtest.DB) *traffic {
	t.Helper()
	tr := &traffic{t: t, db: db, pool: db.NewPool("pool_max_conns", "8"), acknowledged: map[int64]int64{},
		written: map[string]int{}}
	t.Cleanup(tr.stop)
	return tr
}

// repeat runs a step again and again, until the traffic stops or the step fails.
func (tr *traffic) repeat(seed uint64, step func(context.Context, *rand.Rand) error) {
	r := rand.New(rand.NewPCG(3, seed))
	tr.wg.Go(func() {
		for !tr.ending.Load() {
			if err := step(context.Background(), r); err != nil {
				tr.t.Errorf("traffic %d: %v", seed, err)
				return
			}
			time.Sleep(time.Duration(r.IntN(8)) * time.Millisecond)
		}
	})
}

func (tr *traffic) stop() {
	tr.ending.Store(true)
	tr.wg.Wait()
}

func (tr *traffic) locked(f func()) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	f()
}

func (tr *traffic) acknowledge(kind string, mark, position int64) {
	tr.locked(func() {
		tr.acknowledged[mark] = position
		tr.written[kind]++
	})
}

// progresses waits until each kind of writer has stored some more events.
func (tr *traffic) progresses(kinds ...string) {
	tr.t.Helper()
	for _, kind := range kinds {
		var before, now int
		tr.locked(func() { before = tr.written[kind] })
		pgtest.Await(tr.t, kind+" writes", func() bool {
			tr.locked(func() { now = tr.written[kind] })
			return now >= before+20 || tr.t.Failed()
		})
	}
}

func hotStream(r *rand.Rand) string { return fmt.Sprint("account-", r.IntN(6)) }

func payload(mark int64) []byte {
	return fmt.Appendf(nil, `{"mark": %d, "owner": "o%d"}`, mark, mark%3)
}

// legacyWrite knows only SQL. It is slow to commit now and then, so that rows commit out of order.
func (tr *traffic) legacyWrite(ctx context.Context, r *rand.Rand) error {
	at, mark := slot{stream: hotStream(r)}, tr.marks.Add(1)
	var position int64
	err := pgx.BeginFunc(ctx, tr.pool, func(tx pgx.Tx) error {
		err := tx.QueryRow(ctx, `SELECT coalesce(max(sequence_number), -1) + 1 FROM ledger WHERE stream_id = $1`,
			at.stream).Scan(&at.version)
		if err != nil {
			return err
		}
		defer time.Sleep(time.Duration(r.IntN(10)/9) * 10 * time.Millisecond)
		return tx.QueryRow(ctx, `INSERT INTO ledger (stream_id, sequence_number, event_type, payload)
			VALUES ($1, $2, 'Legacy', $3) RETURNING global_position`,
			at.stream, at.version, payload(mark)).Scan(&position)
	})
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	if ok && pgErr.Code == "23505" && pgErr.ConstraintName == "ledger_stream_version" {
		tr.locked(func() { tr.refused = append(tr.refused, at) })
		return nil
	}
	if err == nil {
		tr.acknowledge("legacy", mark, position)
	}
	return err
}

func (tr *traffic) legacyRead(ctx context.Context, _ *rand.Rand) error {
	var checkpoint int64
	if len(tr.seen) > 0 {
		checkpoint = tr.seen[len(tr.seen)-1]
	}
	rows, _ := tr.pool.Query(ctx,
		`SELECT global_position FROM ledger WHERE global_position > $1 ORDER BY global_position LIMIT 500`, checkpoint)
	var err error
	tr.seen, err = pgx.AppendRows(tr.seen, rows, pgx.RowTo[int64])
	return err
}

// join adds a writer of each Go API. They wait out the times when the table is the truth.
func (tr *traffic) join(log *dcb.Store) {
	outcome := func(kind string, mark int64, position dcb.Position, err error) error {
		if err == nil {
			tr.acknowledge(kind, mark, int64(position))
		} else if !errors.Is(err, dcb.ErrConflict) && !errors.Is(err, dcb.ErrNotCutOver) {
			return err
		}
		return nil
	}
	tr.repeat(100, func(ctx context.Context, r *rand.Rand) error {
		mark := tr.marks.Add(1)
		result, err := streams.New(log).Update(ctx, hotStream(r), func([]streams.Recorded) ([]dcb.Event, error) {
			return []dcb.Event{{Type: "Facade", Data: payload(mark)}}, nil
		})
		return outcome("facade", mark, result.Position, err)
	})
	tr.repeat(101, func(ctx context.Context, r *rand.Rand) error {
		head, err := log.Head(ctx)
		if err != nil {
			return err
		}
		mark := tr.marks.Add(1)
		position, err := log.Append(ctx,
			[]dcb.Event{{Type: "DCB", Tags: []string{streams.Tag(hotStream(r))}, Data: payload(mark)}},
			dcb.Condition{FailIfMatch: dcb.Query{{Tags: []string{"owner:o1"}}}, After: head})
		return outcome("dcb", mark, position, err)
	})
}

// audit stops the traffic, and checks that the log holds each acknowledged event once, and no other.
func (tr *traffic) audit(log *dcb.Store, history int) {
	t := tr.t
	t.Helper()
	tr.stop()
	stored, next := map[int64]int64{}, map[string]int64{}
	all := pgtest.Collect(t, log.Read(t.Context(), dcb.All()))
	for _, e := range all {
		var mark int64
		if _, err := fmt.Sscanf(string(e.Data), `{"mark": %d`, &mark); err == nil {
			stored[mark] = int64(e.Position)
		}
		v := e.Versions[0]
		pgtest.Equal(t, v.Version, next[v.Tag])
		pgtest.Equal(t, len(e.Tags), 2)
		next[v.Tag]++
	}
	pgtest.Equal(t, stored, tr.acknowledged)
	pgtest.Equal(t, len(all), history+len(stored))
	for _, at := range tr.refused {
		pgtest.Equal(t, at.version < next[streams.Tag(at.stream)], true)
	}
}
