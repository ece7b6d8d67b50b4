package main

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/sqlstate"
)

// serializable counts the 40001 errors of eight writers that share no stream, so that every one is needless.
func (b *bench) serializable(ctx context.Context, log *dcb.Store) {
	if b.err != nil || !b.wanted.MatchString("SERIALIZABLE") {
		return
	}
	cases := []*struct {
		name, table string
		beside      companion
		tally       tally
		rates       []float64
	}{
		{name: "The plain table", table: unbridged},
		{name: "Bridged, with a subscriber", table: bridged, beside: b.subscriber(log, new(time.Duration))},
		{name: "Bridged, with Go appending to other streams", table: bridged, beside: b.appender(log)},
	}
	for range *rounds {
		for _, c := range cases {
			s := serializableAppends(b.pool, c.table, &c.tally)
			s.beside = c.beside
			c.rates = append(c.rates, b.turn(ctx, 8, s).perSecond)
		}
	}
	if b.err != nil {
		return
	}
	fmt.Print("\n| SERIALIZABLE, 8 writers | Commits/s | Attempts | 40001 | Share |\n|---|--:|--:|--:|--:|\n")
	for _, c := range cases {
		attempts, failures := c.tally.attempts.Load(), c.tally.failures.Load()
		fmt.Printf("| %s | %.0f | %d | %d | %.2f%% |\n",
			c.name, quantile(c.rates, 0.5), attempts, failures, 100*float64(failures)/float64(attempts))
	}
}

type tally struct{ attempts, failures atomic.Int64 }

// serializableAppends reads a stream and inserts its next event in one transaction, which it retries on 40001.
func serializableAppends(pool *pgxpool.Pool, table string, count *tally) side {
	attempt := func(ctx context.Context, id string) error {
		return pgx.BeginTxFunc(ctx, pool, pgx.TxOptions{IsoLevel: pgx.Serializable}, func(tx pgx.Tx) error {
			read, err := tx.Exec(ctx,
				`SELECT event_type, payload FROM `+table+` WHERE stream_id = $1 ORDER BY sequence_number`, id)
			if err == nil {
				_, err = tx.Exec(ctx, plainInsert(table), id, read.RowsAffected(), payload, metadata, time.Now())
			}
			return err
		})
	}
	return side{worker: func(int) op {
		var a aggregate
		return func(ctx context.Context) (int, error) {
			id, _ := a.next(1)
			for {
				count.attempts.Add(1)
				if err := attempt(ctx, id); !sqlstate.Is(err, sqlstate.Serialization) {
					return 1, err
				}
				count.failures.Add(1)
			}
		}
	}}
}
