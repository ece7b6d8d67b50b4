package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/fixture"
	"github.com/tributary/tributary/migrate"
	"github.com/tributary/tributary/migrations"
	"github.com/tributary/tributary/streams"
)

// growth compares a log with one that is ten times its size. A ratio of 0.67 is 1.5 times as slow.
func (b *bench) growth(ctx context.Context) {
	sizes := map[string]int{"small": *events, "large": *events * 10}
	fmt.Printf("\nWith %d and %d events:\n", sizes["small"], sizes["large"])
	if b.wanted.MatchString("Backfill") {
		for _, name := range []string{"small", "large"} {
			b.migrateUnderTraffic(ctx, name, sizes[name])
		}
	}

	// One connection for each log, which plans every statement while the log is empty, and keeps those plans.
	config := b.pool.Config()
	config.MaxConns, config.MinConns, config.MaxConnIdleTime, config.MaxConnLifetime = 1, 1, 24*time.Hour, 24*time.Hour
	var cases [2][]growthCase
	for i, name := range []string{"small", "large"} {
		pool, err := pgxpool.NewWithConfig(ctx, config.Copy())
		if !b.check(err) {
			return
		}
		defer pool.Close()
		b.check(migrations.Up(ctx, pool, migrations.WithSchema(name)))
		// Autovacuum would analyze the tables, and so have the plans made again.
		b.exec(ctx, fmt.Sprintf(`
			ALTER TABLE %[1]s.events SET (autovacuum_enabled = off);
			ALTER TABLE %[1]s.tags SET (autovacuum_enabled = off)`, name))
		logs := b.open(ctx, pool, name, 1)
		cases[i] = b.growthCases(logs, sizes[name])
		for _, c := range cases[i] {
			for n := 0; n < 10 && c.side.stored == "" && b.err == nil; n++ {
				_, b.err = c.side.worker(0)(ctx)
			}
		}
		b.exec(ctx, fixture.FillLog(name, sizes[name]))
		b.exec(ctx, `CHECKPOINT`)
	}
	for _, state := range []string{"with plans from when the log was empty", "after VACUUM ANALYZE"} {
		fmt.Printf("\nGrowth, %s:\n", state)
		heading("Small", "Large")
		for i, c := range cases[0] {
			b.compare(ctx, c.name, 1, c.side, cases[1][i].side)
		}
		b.settle(ctx)
	}
}

type growthCase struct {
	name string
	side side
}

func (b *bench) growthCases(logs []*dcb.Store, size int) []growthCase {
	log := logs[0]
	var wide dcb.Query
	for i := range 100 {
		wide = append(wide, dcb.Item{Tags: []string{fmt.Sprint("stream:short-", i)}})
	}
	guarded := func(query dcb.Query) side {
		return reading(func(ctx context.Context) (int, error) {
			_, err := log.Append(ctx, []dcb.Event{{Type: "Changed", Data: payload}}, dcb.Condition{FailIfMatch: query})
			return 1, err
		})
	}
	long := dcb.Query{{Tags: []string{"stream:long"}}}
	short := func() string { return fmt.Sprint("short-", rand.IntN(size/10)) } //nolint:gosec // It is no secret.
	return []growthCase{
		{"AppendToStream", b.streamAppends(logs, 1)},
		{"DCB append with a two-item condition", b.dcbAppends(logs)},
		{"Append on a type-only condition, from position 0", guarded(dcb.Query{{Types: []string{"Absent"}}})},
		{"Append on a hot tag and an absent one, from position 0",
			guarded(dcb.Query{{Tags: []string{"hot", "absent"}}})},
		{"Append to a stream of a tenth of the log", side{stored: b.storedIn(logs), worker: func(int) op {
			return func(ctx context.Context) (int, error) {
				event := dcb.Event{Type: "Changed", Data: payload}
				_, err := streams.New(log).AppendToStream(ctx, "long", streams.StreamExists, event)
				return 1, err
			}
		}}},
		{"Ten events from the middle of that stream",
			queryReads(log, long, dcb.FromVersion(int64(size/20)), dcb.Limit(10))},
		{"ReadStream of a random short stream", streamReads(log, short)},
		{"Reading a hot tag and a rare one", queryReads(log, dcb.Query{{Tags: []string{"hot", "rare"}}})},
		{"Reading a rare type", queryReads(log, dcb.Query{{Types: []string{"Rare"}}})},
		{"Reading a query of 100 items", queryReads(log, wide)},
	}
}

// migrateUnderTraffic times a run, and then a cutover while four writers use old SQL.
func (b *bench) migrateUnderTraffic(ctx context.Context, name string, rows int) {
	table, schema := name+"_table", name+"_migrated"
	b.exec(ctx, createPlain(table, rows))
	b.settle(ctx)
	took, resident := b.command(ctx, "run", "--table", table, "--schema", schema)

	var (
		wg      sync.WaitGroup
		stop    atomic.Bool
		errs    [4]error
		slowest [4]time.Duration
	)
	for i := range errs {
		write := plainAppends(b.pool, table, 1).worker(i)
		wg.Go(func() {
			for ; errs[i] == nil && !stop.Load(); time.Sleep(10 * time.Millisecond) {
				start := time.Now()
				_, errs[i] = write(ctx)
				slowest[i] = max(slowest[i], time.Since(start))
			}
		})
	}
	report := b.migrate(ctx, migrate.Config{Table: table, Schema: schema, Cutover: true})
	stop.Store(true)
	wg.Wait()
	if b.check(errors.Join(errs[:]...)) {
		fmt.Printf("\n%d rows: backfill run took %.0f s in %d MB; "+
			"the cutover paused writers for %d ms, and the slowest write took %d ms\n",
			rows, took.Seconds(), resident/1e6, report.PauseMillis, slices.Max(slowest[:]).Milliseconds())
		if w := report.SlowestWrite; w != nil {
			fmt.Printf("The slowest statement that it saw took %d ms, while %s (%s)\n", w.Millis, w.During, w.WaitedFor)
		}
	}
	b.exec(ctx, fmt.Sprintf(`DROP SCHEMA %s CASCADE; DROP TABLE %s_legacy`, schema, table))
}
