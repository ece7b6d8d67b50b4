package main

import (
	"context"
	"crypto/md5" //nolint:gosec // The tables' stream ids are made with it.
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/migrations"
	"github.com/tributary/tributary/streams"
)

//nolint:gosec // Neither the choice nor the hash is a secret.
func shortStream(rows int) func() string {
	return func() string { return fmt.Sprintf("order-%x", md5.Sum(fmt.Append(nil, rand.IntN(shortStreams(rows))))) }
}

func longStream() string { return fmt.Sprint("long-", rand.IntN(10)) } //nolint:gosec // The choice is no secret.

func (b *bench) migrate(ctx context.Context, config migrate.Config) (report migrate.Report) {
	if b.err == nil {
		report, b.err = migrate.Run(ctx, b.pool, config)
	}
	return report
}

func (b *bench) settle(ctx context.Context) {
	b.exec(ctx, `VACUUM ANALYZE`)
	b.exec(ctx, `CHECKPOINT`)
}

func (b *bench) againstThePlainTable(ctx context.Context) {
	fmt.Printf("\nBeginning with %d events:\n", *events)
	b.exec(ctx, createPlain("plain", *events))
	b.exec(ctx, createPlain("migrated", *events))
	b.settle(ctx)
	b.backfill(ctx)
	b.migrate(ctx, migrate.Config{Table: "migrated", Cutover: true, RejectLegacyWrites: true})
	b.settle(ctx)
	b.sizes(ctx)

	one, plain := b.open(ctx, b.pool, "dcb", 1), plainAppends(b.pool, "plain", 1)
	heading("Plain", "Tributary")
	// Reads come first, while both sides hold the same events.
	b.compare(ctx, "ReadStream of 10 events", 1,
		plainStreamReads(b.pool, "plain", shortStream(*events)), streamReads(one[0], shortStream(*events)))
	byTag := func() dcb.Query { return dcb.Query{{Tags: []string{streams.Tag(shortStream(*events)())}}} }
	b.compare(ctx, "Reading 10 events by tag, with the head", 1,
		plainStreamReads(b.pool, "plain", shortStream(*events)),
		pickedReads(one[0], byTag, dcb.NoteHead(new(dcb.Position))))
	b.compare(ctx, "ReadStream of 1,000 events", 1,
		plainStreamReads(b.pool, "plain", longStream), streamReads(one[0], longStream))
	b.compare(ctx, "Reading the whole log", 1, plainLogRead(b.pool, "plain"), queryReads(one[0], dcb.All()))

	b.compare(ctx, "AppendToStream, 1 writer", 1, plain, b.streamAppends(one, 1))
	b.compare(ctx, "AppendToStream, 64 writers sharing a store", 64, plain, b.streamAppends(one, 1))
	b.compare(ctx, "DCB append, two tags and a two-item condition, 64 writers", 64, plain, b.dcbAppends(one))
	if name := "The same on the textbook design"; b.wanted.MatchString(name) {
		b.exec(ctx, createTextbook)
		b.settle(ctx)
		b.compare(ctx, name, 64, plain, textbookAppends(b.pool))
	}
	b.compare(ctx, "64 writers over 4 stores", 64, plain, b.streamAppends(b.open(ctx, b.pool, "dcb", 4), 1))
	b.compare(ctx, "8 stores with one writer each", 8, plain, b.streamAppends(b.open(ctx, b.pool, "dcb", 8), 1))
	if slow := b.warmPool(ctx, slowFlush); b.err == nil {
		b.compare(ctx, "8 stores with one writer each, 1 ms WAL flush", 8,
			plainAppends(slow, "plain", 1), b.streamAppends(b.open(ctx, slow, "dcb", 8), 1))
		slow.Close()
	}
	b.compare(ctx, "Appends of 100 events", 1, plainAppends(b.pool, "plain", 100), b.streamAppends(one, 100))
	b.oldSQL(ctx)
	b.variations(ctx)
	b.latency(ctx, one[0])
}

func (b *bench) oldSQL(ctx context.Context) {
	if !b.wanted.MatchString("Old SQL") {
		return
	}
	b.exec(ctx, createPlain("viewed", *events))
	b.migrate(ctx, migrate.Config{Table: "viewed", Schema: "behind_view", Cutover: true})
	b.settle(ctx)
	b.compare(ctx, "Old SQL through the view, reading 10 events", 1,
		plainStreamReads(b.pool, "plain", shortStream(*events)),
		plainStreamReads(b.pool, "viewed", shortStream(*events)))
	for _, writers := range []int{1, 8} {
		b.compare(ctx, fmt.Sprint("Old SQL through the view, writers: ", writers), writers,
			plainAppends(b.pool, "plain", 1), plainAppends(b.pool, "viewed", 1))
	}
}

// variations compares logs that begin empty with each other.
func (b *bench) variations(ctx context.Context) {
	for _, schema := range []string{"first", "second", "ruled"} {
		b.check(migrations.Up(ctx, b.pool, migrations.WithSchema(schema)))
	}
	_, err := migrate.AddRules(ctx, b.pool, migrate.Config{Schema: "ruled", Tags: []string{"customer=$.customer"}})
	b.check(err)
	first, second := b.open(ctx, b.pool, "first", 4), b.open(ctx, b.pool, "second", 4)
	ruled := b.open(ctx, b.pool, "ruled", 1)

	heading("Without", "With")
	b.compare(ctx, "A tag rule, 1 writer", 1, b.streamAppends(first[:1], 1), b.streamAppends(ruled, 1))
	b.compare(ctx, "A tag rule, 64 writers", 64, b.streamAppends(first[:1], 1), b.streamAppends(ruled, 1))
	b.compare(ctx, "A second schema, for half of 8 stores with one writer each", 8,
		b.streamAppends(b.open(ctx, b.pool, "first", 8), 1), b.streamAppends(append(first, second...), 1))
	b.idleFollowers(ctx, first[:1])
	b.wideQueries(ctx)
}

func (b *bench) sizes(ctx context.Context) {
	if b.wanted.MatchString("Bytes") {
		inLog := b.number(ctx, `SELECT pg_total_relation_size('dcb.events') + pg_total_relation_size('dcb.tags')`)
		fmt.Printf("\nBytes for each event, with indexes: %d in the log, %d in the plain table\n",
			inLog/int64(*events),
			b.number(ctx, `SELECT pg_total_relation_size('plain')`)/int64(*events))
	}
}

// latency is from just before an append's COMMIT is sent until a subscriber has the event.
func (b *bench) latency(ctx context.Context, log *dcb.Store) {
	if b.err != nil || !b.wanted.MatchString("Subscriber") {
		return
	}
	var (
		latencies []time.Duration
		sent      = make(chan time.Time, 1)
	)
	ping := func() {
		time.Sleep(2 * time.Millisecond)
		tx, err := b.pool.Begin(ctx)
		if err == nil {
			_, _ = log.WithTx(tx).Append(ctx, []dcb.Event{{Type: "Ping"}})
			sent <- time.Now()
			_ = tx.Commit(ctx)
		}
	}
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	go ping()
	for _, err := range log.Subscribe(ctx, dcb.Query{{Types: []string{"Ping"}}}, 0) {
		if !b.check(err) {
			return
		}
		if latencies = append(latencies, time.Since(<-sent)); len(latencies) == 1000 {
			break
		}
		go ping()
	}
	fmt.Printf("\nFrom COMMIT to a subscriber: p50 %.2f ms, p99 %.2f ms\n",
		quantile(latencies, 0.5).Seconds()*1000, quantile(latencies, 0.99).Seconds()*1000)
}
