package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/streams"
)

// open opens n stores on a schema.
func (b *bench) open(ctx context.Context, pool *pgxpool.Pool, schema string, n int) []*dcb.Store {
	logs := make([]*dcb.Store, n)
	for i := range logs {
		if b.err == nil {
			logs[i], b.err = dcb.Open(ctx, pool, dcb.WithSchema(schema))
		}
	}
	return logs
}

// storedIn counts the events of the stores' logs.
func (b *bench) storedIn(logs []*dcb.Store) string {
	if b.err != nil {
		return ""
	}
	var counts []string
	for _, log := range logs {
		counts = append(counts, fmt.Sprintf(`(SELECT count(*) FROM %s.events
			WHERE append_size IS NOT NULL AND position > (SELECT position_floor FROM %[1]s.store))`, log.Schema()))
	}
	slices.Sort(counts)
	return "SELECT " + strings.Join(slices.Compact(counts), " + ")
}

func (b *bench) streamAppends(logs []*dcb.Store, n int) side {
	batch := slices.Repeat([]dcb.Event{{Type: "Changed", Data: payload, Metadata: metadata}}, n)
	return side{stored: b.storedIn(logs), worker: func(i int) op {
		var a aggregate
		store := streams.New(logs[i%len(logs)])
		return func(ctx context.Context) (int, error) {
			id, version := a.next(n)
			_, err := store.AppendToStream(ctx, id, version, batch...)
			return n, err
		}
	}}
}

// decider gives a writer a new pair of tags for every ten appends.
type decider struct {
	tags    []string
	after   dcb.Position
	appends int
}

func (d *decider) next() []string {
	if d.appends%10 == 0 {
		d.tags = []string{"course:" + rand.Text(), "student:" + rand.Text()}
	}
	d.appends++
	return d.tags
}

func (b *bench) dcbAppends(logs []*dcb.Store) side {
	types := []string{"Opened", "Changed"}
	return side{stored: b.storedIn(logs), worker: func(i int) op {
		var d decider
		return func(ctx context.Context) (_ int, err error) {
			tags := d.next()
			events := []dcb.Event{{Type: "Changed", Tags: tags, Data: payload, Metadata: metadata}}
			query := dcb.Query{{Types: types, Tags: tags[:1]}, {Types: types, Tags: tags[1:]}}
			d.after, err = logs[i%len(logs)].Append(ctx, events, dcb.Condition{FailIfMatch: query, After: d.after})
			return 1, err
		}
	}}
}

func streamReads(log *dcb.Store, pick func() string) side {
	return reading(func(ctx context.Context) (int, error) {
		events, err := streams.New(log).ReadStream(ctx, pick(), 0)
		return len(events), err
	})
}

func queryReads(log *dcb.Store, query dcb.Query, options ...dcb.ReadOption) side {
	return pickedReads(log, func() dcb.Query { return query }, options...)
}

func pickedReads(log *dcb.Store, pick func() dcb.Query, options ...dcb.ReadOption) side {
	return reading(func(ctx context.Context) (n int, err error) {
		for _, err := range log.Read(ctx, pick(), options...) {
			if err != nil {
				return n, err
			}
			n++
		}
		return n, nil
	})
}
