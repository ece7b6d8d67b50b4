package main

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/migrate"
)

// Two tables that begin alike, and the schema of the second one's log.
const (
	unbridged = "unbridged"
	bridged   = "bridged"
	bridgeLog = "bridge_log"
)

// oldAndNew is the application's pool, and the store of a Go service that has a pool of its own.
type oldAndNew struct {
	name string
	old  *pgxpool.Pool
	log  *dcb.Store
}

func (b *bench) onTheBridge(ctx context.Context) {
	b.exec(ctx, createPlain(unbridged, *bridgeEvents))
	b.exec(ctx, createPlain(bridged, *bridgeEvents))
	b.migrate(ctx, migrate.Config{Table: bridged, Schema: bridgeLog, Bridge: true})
	b.settle(ctx)
	var pools [3]*pgxpool.Pool
	for i, settings := range []map[string]string{nil, slowFlush, slowFlush} {
		if pools[i] = b.warmPool(ctx, settings); pools[i] != nil {
			defer pools[i].Close()
		}
	}
	fast := oldAndNew{"", b.pool, b.open(ctx, pools[0], bridgeLog, 1)[0]}
	slow := oldAndNew{", 1 ms WAL flush", pools[1], b.open(ctx, pools[2], bridgeLog, 1)[0]}
	if b.err != nil {
		return
	}

	fmt.Printf("\nOn a bridge, beginning with %d rows:\n", *bridgeEvents)
	heading("Plain", "Bridged")
	b.goOnTheBridge(ctx, fast.log)
	b.oldSQLOnTheBridge(ctx, "Old SQL", fast, slow)
	b.serializable(ctx, fast.log)
	b.backlog(ctx, fast.log, *bridgeEvents/2)
	b.underAnOldSnapshot(ctx, *bridgeEvents*5/2, fast, slow)
}

func (b *bench) goOnTheBridge(ctx context.Context, log *dcb.Store) {
	// Reads come first, while both sides hold the same events.
	pick := shortStream(*bridgeEvents)
	b.compare(ctx, "ReadStream of 10 events", 1, plainStreamReads(b.pool, unbridged, pick), streamReads(log, pick))
	plain, ours := plainAppends(b.pool, unbridged, 1), b.bridgedAppends(log)
	b.compare(ctx, "AppendToStream, 1 writer", 1, plain, ours)
	b.compare(ctx, "AppendToStream, 64 writers sharing a store", 64, plain, ours)
	b.compare(ctx, "DCB append in no stream, 64 writers", 64, plain, b.dcbAppends([]*dcb.Store{log}))
}

// bridgedAppends counts Go's events where old code would look for them.
func (b *bench) bridgedAppends(log *dcb.Store) side {
	s := b.streamAppends([]*dcb.Store{log}, 1)
	s.stored = `SELECT count(*) FROM ` + bridged
	return s
}

func (b *bench) oldSQLOnTheBridge(ctx context.Context, name string, setups ...oldAndNew) {
	var behind time.Duration
	for _, s := range setups {
		ours := plainAppends(s.old, bridged, 1)
		ours.beside = b.subscriber(s.log, &behind)
		for _, writers := range []int{1, 8} {
			b.compare(ctx, fmt.Sprintf("%s with a subscriber%s, writers: %d", name, s.name, writers), writers,
				plainAppends(s.old, unbridged, 1), ours)
		}
	}
	// A subscriber that fell behind would flatter the ratios.
	if b.err == nil && behind > 0 {
		fmt.Printf("\nThe subscriber had every event at most %d ms after a turn's end.\n", behind.Milliseconds())
	}
}

// subscriber follows the log through a turn, and must get as many events as were written.
// It raises behind to the time that it needed after the turn.
func (b *bench) subscriber(log *dcb.Store, behind *time.Duration) companion {
	return func(ctx context.Context) func(int64) error {
		ctx, cancel := context.WithTimeout(ctx, *turn+time.Minute)
		var received atomic.Int64
		ended := make(chan error, 1)
		head, err := log.Head(ctx)
		b.check(err)
		go func() {
			defer close(ended)
			for _, err := range log.Subscribe(ctx, dcb.All(), head) {
				if err != nil {
					ended <- err
					return
				}
				received.Add(1)
			}
		}()
		return func(written int64) error {
			start := time.Now()
			for received.Load() < written && len(ended) == 0 && ctx.Err() == nil {
				time.Sleep(time.Millisecond)
			}
			*behind = max(*behind, time.Since(start))
			cancel()
			if err := <-ended; received.Load() != written {
				return errors.Join(fmt.Errorf("%d rows were written and %d received", written, received.Load()), err)
			}
			return nil
		}
	}
}

// appender keeps one Go writer busy on streams of its own through a turn.
func (b *bench) appender(log *dcb.Store) companion {
	return func(ctx context.Context) func(int64) error {
		var (
			wg   sync.WaitGroup
			stop atomic.Bool
			err  error
		)
		write := b.bridgedAppends(log).worker(0)
		wg.Go(func() {
			for err == nil && !stop.Load() {
				_, err = write(ctx)
			}
		})
		return func(int64) error {
			stop.Store(true)
			wg.Wait()
			return err
		}
	}
}

// pile inserts new streams of ten events, 1,000 rows to a transaction.
func (b *bench) pile(ctx context.Context, table string, rows int) {
	for ; rows > 0 && b.err == nil; rows -= 1000 {
		_, b.err = b.pool.Exec(ctx, `
			INSERT INTO `+table+` (stream_id, sequence_number, event_type, payload, metadata, occurred_at)
			SELECT 'order-' || md5(pg_current_xact_id() || '/' || n / 10), n % 10, 'Changed', $1, $2, now()
			FROM generate_series(0, $3::int - 1) n`, payload, metadata, min(rows, 1000))
	}
}

// backlog writes to both tables while no Go code runs, and times the next read.
func (b *bench) backlog(ctx context.Context, log *dcb.Store, rows int) {
	if b.err != nil || !b.wanted.MatchString("Backlog") {
		return
	}
	b.absorbPile(ctx, log, rows, "Backlog")
	b.settle(ctx)
}

func (b *bench) absorbPile(ctx context.Context, log *dcb.Store, rows int, name string) {
	before, err := log.Head(ctx)
	b.check(err)
	b.pile(ctx, unbridged, rows)
	b.pile(ctx, bridged, rows)
	start := time.Now()
	_, err = log.Head(ctx)
	took := time.Since(start).Seconds()
	b.check(err)
	absorbed := b.number(ctx, fmt.Sprintf(`SELECT count(*) FROM %s.events WHERE position > %d`, bridgeLog, before))
	if absorbed != int64(rows) {
		b.check(fmt.Errorf("%d rows were written and %d absorbed", rows, absorbed))
	}
	if b.err == nil {
		fmt.Printf("\n%s: a read absorbed %d rows in %.1f s, %.0f a second\n", name, rows, took, float64(rows)/took)
	}
}

// underAnOldSnapshot measures while vacuum can remove nothing that has passed through the queue.
func (b *bench) underAnOldSnapshot(ctx context.Context, rows int, setups ...oldAndNew) {
	const name = "Under an old snapshot"
	if b.err != nil || !b.wanted.MatchString(name) {
		return
	}
	conn, err := pgx.ConnectConfig(ctx, b.pool.Config().ConnConfig)
	if !b.check(err) {
		return
	}
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, `BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1`)
	b.check(err)
	b.absorbPile(ctx, setups[0].log, rows, name)
	b.exec(ctx, `CHECKPOINT`)
	heading("Plain", "Bridged")
	b.oldSQLOnTheBridge(ctx, name+", old SQL", setups...)
	// This fails if the server has ended the transaction meanwhile.
	_, err = conn.Exec(ctx, `COMMIT`)
	b.check(err)
}
