// Service is an application that the upgrade tests build against the last release, so it uses only exported API.
//
// It writes in every way, subscribes, and runs the consumer "model". It prints a JSON line for each thing that it
// does, takes orders on standard input, and exits with status 1 on any error but a true conflict.
package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"strconv"
	"sync"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/consumer"
	"github.com/tributary/tributary/dcb"
)

// A note is one line of output. For a write, Position is that of its last event, or 0 if it was refused.
type note struct {
	Kind     string
	IDs      []uuid.UUID
	Position dcb.Position
}

var printing sync.Mutex

func tell(n note) {
	printing.Lock()
	defer printing.Unlock()
	check("print", json.NewEncoder(os.Stdout).Encode(n))
}

func check(what string, err error) {
	if err != nil {
		log.Fatalf("%s: %v", what, err)
	}
}

// client is a store and its pool.
type client struct {
	pool  *pgxpool.Pool
	store *dcb.Store
}

func connect(variable string, adjust func(*pgxpool.Config)) *pgxpool.Pool {
	config, err := pgxpool.ParseConfig(os.Getenv(variable))
	check(variable, err)
	config.MaxConns = 6
	adjust(config)
	pool, err := pgxpool.NewWithConfig(context.Background(), config)
	check(variable, err)
	return pool
}

func open(adjust func(*pgxpool.Config)) client {
	pool := connect("DATABASE_URL", adjust)
	store, err := dcb.Open(context.Background(), pool)
	check("open", err)
	return client{pool, store}
}

func main() {
	seed, err := strconv.ParseUint(os.Args[1], 10, 64)
	check("the seed", err)
	// One keeps the statements that it prepared on the old schema. The other meets the new one afresh.
	lasting := open(func(*pgxpool.Config) {})
	fleeting := open(func(c *pgxpool.Config) {
		c.MaxConnLifetime, c.ConnConfig.DefaultQueryExecMode = 500*time.Millisecond, pgx.QueryExecModeSimpleProtocol
	})
	legacy := oldSQL{connect("LEGACY_URL", func(*pgxpool.Config) {})}

	go subscribe(lasting.store)
	resign := consume(lasting)
	calm := write(seed, []writer{
		{"facade", lasting.facade}, {"facade", fleeting.facade},
		{"decision", lasting.decide}, {"decision", fleeting.decide},
		{"transaction", lasting.transact}, {"repeat", lasting.repeater()}, {"old SQL", legacy.insert},
	})
	for orders := bufio.NewScanner(os.Stdin); orders.Scan(); tell(note{Kind: orders.Text()}) {
		switch orders.Text() {
		case "resign":
			resign()
		case "consume":
			resign = consume(lasting)
		case "calm":
			calm()
		default:
			log.Fatalf("unknown order %q", orders.Text())
		}
	}
}

type writer struct {
	kind string
	step func(context.Context, *rand.Rand) (note, error)
}

// write runs the writers, and returns a function that ends them between two steps.
func write(seed uint64, writers []writer) (calm func()) {
	running, stop := context.WithCancel(context.Background())
	var wg sync.WaitGroup
	for i, w := range writers {
		r := rand.New(rand.NewPCG(seed, uint64(100+i)))
		wg.Go(func() {
			for running.Err() == nil {
				n, err := w.step(context.Background(), r)
				check(w.kind, err)
				n.Kind = w.kind
				tell(n)
				time.Sleep(time.Duration(r.IntN(10_000)) * time.Microsecond)
			}
		})
	}
	return func() {
		stop()
		wg.Wait()
	}
}

func subscribe(store *dcb.Store) {
	for e, err := range store.Subscribe(context.Background(), dcb.All(), 0) {
		check("subscribe", err)
		tell(note{Kind: "delivery", IDs: []uuid.UUID{e.ID}, Position: e.Position})
	}
	log.Fatal("the subscription ended")
}

func consume(c client) (resign func()) {
	ctx, cancel := context.WithCancel(context.Background())
	handle := func(ctx context.Context, tx pgx.Tx, e dcb.Recorded) error {
		_, err := tx.Exec(ctx, `INSERT INTO model (position, handler) VALUES ($1, 'release')`, int64(e.Position))
		return err
	}
	var wg sync.WaitGroup
	wg.Go(func() {
		err := consumer.Run(ctx, c.pool, c.store, "model", dcb.All(), handle, consumer.WithAttempts(1))
		if ctx.Err() == nil || !errors.Is(err, context.Canceled) {
			check("consume", fmt.Errorf("it ended with: %w", err))
		}
	})
	return func() {
		cancel()
		wg.Wait()
	}
}
