package integration_test

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"strconv"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/logtest"
	"github.com/tributary/tributary/internal/testkit/pgtest"
)

// With this variable set, the test binary is a client in a process of its own.
const childVariable = "TRIBUTARY_TEST_CHILD"

func startChild(t *testing.T, db *pgtest.DB, role string, args ...string) *process {
	t.Helper()
	return start(t, "", []string{childVariable + "=" + role, "DATABASE_URL=" + db.URL}, os.Args[0], args...)
}

func child(role string) int {
	ctx := context.Background()
	pool, err := pgxpool.New(ctx, os.Getenv("DATABASE_URL"))
	var log *dcb.Store
	if err == nil {
		log, err = dcb.Open(ctx, pool)
	}
	if err == nil {
		err = map[string]func(context.Context, *pgxpool.Pool, *dcb.Store) error{
			"hold": holdTheGate, "history": printHistory,
		}[role](ctx, pool, log)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return 0
}

func holdTheGate(ctx context.Context, pool *pgxpool.Pool, log *dcb.Store) error {
	tx, err := pool.Begin(ctx)
	if err == nil {
		_, err = log.WithTx(tx).Append(ctx, logtest.Events("NeverCommitted"))
	}
	if err == nil {
		_, err = tx.Exec(ctx, `SET LOCAL idle_in_transaction_session_timeout = '3s'`)
	}
	if err == nil {
		_, err = tx.Exec(ctx, `SELECT 'holding'`)
		time.Sleep(time.Minute)
	}
	return err
}

// printHistory takes a seed, and the number of write paths to use.
func printHistory(ctx context.Context, pool *pgxpool.Pool, log *dcb.Store) error {
	seed, _ := strconv.ParseUint(os.Args[1], 10, 64)
	paths, _ := strconv.Atoi(os.Args[2])
	history, err := makeHistory(ctx, pool, log, seed, paths)
	if err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(history)
}
