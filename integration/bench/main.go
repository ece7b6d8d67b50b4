// Bench measures Tributary beside a plain stream table, in turns on one server, and prints the ratios.
// docs/performance.md has the method and the results.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"regexp"
	"runtime"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/internal/testkit/pgserver"
)

var (
	events = flag.Int("events", 1_000_000, "events in each store to begin with")
	rounds = flag.Int("rounds", 5, "turns that each side takes")
	turn   = flag.Duration("turn", time.Second, "length of a turn")
	only   = flag.String("only", "", "measure only the rows that match this expression; of the bridge, with -bridge")
	growth = flag.Bool("growth", false, "compare a log of -events with one ten times the size, instead")
	bridge = flag.Bool("bridge", false, "measure the bridge alone")

	bridgeEvents = flag.Int("bridge-events", 200_000, "rows in the bridge's tables to begin with")
)

func main() {
	flag.Parse()
	pgserver.MainWith(pgserver.Durable, run)
}

// bench is the server under test. The first failure is kept, and makes the rest do nothing.
type bench struct {
	pool   *pgxpool.Pool
	wanted *regexp.Regexp
	err    error
}

func run(ctx context.Context, given *pgxpool.Pool) error {
	wanted, err := regexp.Compile(*only)
	if err != nil || *events < 100_000 || *bridgeEvents < 20_000 || *rounds < 1 {
		return errors.Join(errors.New(
			"give a valid -only, 100000 or more -events, 20000 or more -bridge-events, and 1 or more -rounds"), err)
	}
	b := &bench{pool: given, wanted: wanted}
	b.pool = b.warmPool(ctx, nil)
	if b.err != nil {
		return b.err
	}
	defer b.pool.Close()

	var settings string
	b.scan(ctx, &settings, `SELECT concat_ws(', ',
		'PostgreSQL ' || split_part(current_setting('server_version'), ' ', 1),
		'shared_buffers ' || current_setting('shared_buffers'),
		'fsync ' || current_setting('fsync'),
		'synchronous_commit ' || current_setting('synchronous_commit'))`)
	if !regexp.MustCompile(`fsync on, synchronous_commit on`).MatchString(settings) {
		return errors.Join(fmt.Errorf("the server must be durable, but has: %s", settings), b.err)
	}
	fmt.Printf("%s; %d cores; medians of %d turns of %v\n", settings, runtime.NumCPU(), *rounds, *turn)
	switch {
	case *growth:
		b.growth(ctx)
	case *bridge:
		b.onTheBridge(ctx)
	default:
		b.againstThePlainTable(ctx)
		if *only == "" {
			b.onTheBridge(ctx)
		}
	}
	return b.err
}

// slowFlush makes each WAL flush take a millisecond longer.
var slowFlush = map[string]string{"commit_delay": "1000", "commit_siblings": "0"}

// warmPool opens a pool of 8 with all its connections made.
func (b *bench) warmPool(ctx context.Context, settings map[string]string) *pgxpool.Pool {
	config := b.pool.Config()
	config.MaxConns, config.MinConns = 8, 8
	for name, value := range settings {
		config.ConnConfig.RuntimeParams[name] = value
	}
	pool, err := pgxpool.NewWithConfig(ctx, config)
	for b.check(err) && ctx.Err() == nil && pool.Stat().IdleConns() < 8 {
		err = pool.Ping(ctx)
	}
	return pool
}

func (b *bench) check(err error) bool {
	if b.err == nil {
		b.err = err
	}
	return b.err == nil
}

func (b *bench) exec(ctx context.Context, sql string) {
	if b.err == nil {
		_, b.err = b.pool.Exec(ctx, sql)
	}
}

func (b *bench) scan(ctx context.Context, to *string, sql string) {
	if b.err == nil {
		b.err = b.pool.QueryRow(ctx, sql).Scan(to)
	}
}

func (b *bench) number(ctx context.Context, sql string) (n int64) {
	if b.err == nil {
		b.err = b.pool.QueryRow(ctx, sql).Scan(&n)
	}
	return n
}
