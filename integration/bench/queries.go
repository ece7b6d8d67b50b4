package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/consumer"
	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/migrations"
)

// wideQueries reads 50,000 events, each with one of 1,000 tags and one of two others.
func (b *bench) wideQueries(ctx context.Context) {
	const wide, costly = "A query of 1,000 items, against its items one by one", "A costly item first, against last"
	if !b.wanted.MatchString(wide) && !b.wanted.MatchString(costly) {
		return
	}
	b.check(migrations.Up(ctx, b.pool, migrations.WithSchema("wide")))
	log, events, query := b.open(ctx, b.pool, "wide", 1)[0], make([]dcb.Event, 50_000), make(dcb.Query, 1000)
	for i := range events {
		tags := []string{fmt.Sprint("item:", i%len(query)), fmt.Sprint("half:", i%2)}
		events[i], query[i%len(query)] = dcb.Event{Type: "E", Tags: tags, Data: payload}, dcb.Item{Tags: tags[:1]}
	}
	if b.err == nil {
		_, b.err = log.Append(ctx, events)
	}
	b.settle(ctx)
	one := func() dcb.Query { return dcb.Query{query[rand.IntN(len(query))]} } //nolint:gosec // It is no secret.
	b.compare(ctx, wide, 1, pickedReads(log, one), queryReads(log, query))
	both, half := dcb.Item{Tags: []string{"half:0", "half:1"}}, dcb.Item{Tags: []string{"half:0"}}
	b.compare(ctx, costly, 1, queryReads(log, dcb.Query{half, both}), queryReads(log, dcb.Query{both, half}))
}

// idleFollowers compares appends with and without followers that match none of them.
func (b *bench) idleFollowers(ctx context.Context, logs []*dcb.Store) {
	nothing := func(i int) dcb.Query { return dcb.Query{{Tags: []string{fmt.Sprint("idle:", i)}}} }
	subscribe := func(ctx context.Context, i int) {
		for _, err := range logs[0].Subscribe(ctx, nothing(i), 0) {
			if err != nil {
				return
			}
		}
	}
	consume := func(ctx context.Context, i int) {
		_ = consumer.Run(ctx, b.pool, logs[0], fmt.Sprint("idle-", i), nothing(i),
			func(context.Context, pgx.Tx, dcb.Recorded) error { return nil })
	}
	for _, writers := range []int{1, 64} {
		b.compare(ctx, fmt.Sprint("1,000 idle subscribers, writers: ", writers), writers,
			b.streamAppends(logs, 1), followed(b.streamAppends(logs, 1), 1000, subscribe))
	}
	b.compare(ctx, "20 idle consumers, 1 writer", 1,
		b.streamAppends(logs, 1), followed(b.streamAppends(logs, 1), 20, consume))
}

// followed starts some followers before each turn, and gives them a second to catch up.
func followed(s side, n int, follow func(context.Context, int)) side {
	s.beside = func(ctx context.Context) func(int64) error {
		ctx, cancel := context.WithCancel(ctx)
		var wg sync.WaitGroup
		ended := make(chan int, n)
		for i := range n {
			wg.Go(func() {
				follow(ctx, i)
				ended <- i
			})
		}
		time.Sleep(time.Second)
		return func(int64) error {
			defer wg.Wait()
			defer cancel()
			if len(ended) > 0 {
				return fmt.Errorf("follower %d ended early", <-ended)
			}
			return nil
		}
	}
	return s
}
