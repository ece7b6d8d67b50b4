package pg

import (
	"context"
	"errors"
	"os"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/internal/testkit/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

// hour is a scan that takes an hour at a row a second.
const hour = `(SELECT generate_series(1, 3600))`

func open(t *testing.T, db *pgtest.DB) *Conn {
	t.Helper()
	conn, err := Open(t.Context(), db.Pool, false)
	pgtest.Must(t, err)
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	pgtest.Must(t, conn.Run(t.Context(), `SET statement_timeout = '20s'`))
	return conn
}

func count(ctx context.Context, t *testing.T, conn *Conn, rows string) {
	t.Helper()
	var n int
	pgtest.Must(t, conn.QueryRow(ctx, `SELECT count(*) FROM `+conn.Brake().On(rows)+` r`).Scan(&n))
	pgtest.Equal(t, n, 3600)
}

func TestBrakeIsOffInATransaction(t *testing.T) {
	ctx, conn := t.Context(), open(t, pgtest.New(t))
	pgtest.Must(t, conn.SetBrake(ctx, Brake{Rate: 1}))
	pgtest.Must(t, conn.Transaction(ctx, pgx.ReadCommitted, func() error {
		count(ctx, t, conn, hour)
		return nil
	}))
}

func TestBrakeLetsGoWhenSomeoneWaitsForIt(t *testing.T) {
	for _, waiter := range []string{`ALTER TABLE hour ADD more text`, `SELECT pg_advisory_lock(7)`} {
		ctx, db := t.Context(), pgtest.New(t)
		conn, other := open(t, db), open(t, db)
		pgtest.Must(t, conn.Run(ctx, `CREATE TABLE public.hour AS `+hour+`; SELECT pg_advisory_lock(7)`))
		pgtest.Must(t, conn.SetBrake(ctx, Brake{Rate: 10}))
		waited := make(chan error)
		go func() { waited <- other.Run(ctx, `SELECT pg_sleep(0.5);`+waiter) }()
		start := time.Now()
		count(ctx, t, conn, "hour")
		took := time.Since(start)
		pgtest.Must(t, errors.Join(conn.Close(ctx), <-waited))
		pgtest.Equal(t, took > 200*time.Millisecond, true)
	}
}
