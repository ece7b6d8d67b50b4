package pg

import (
	"context"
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

func TestBrakeLetsGoWhenALockAppears(t *testing.T) {
	ctx, db := t.Context(), pgtest.New(t)
	conn, other := open(t, db), open(t, db)
	pgtest.Must(t, conn.SetBrake(ctx, Brake{Rate: 10, Unless: `locktype = 'advisory' AND objid = 7`}))
	locked := make(chan error)
	go func() { locked <- other.Run(ctx, `SELECT pg_sleep(0.5); SELECT pg_advisory_lock(7)`) }()
	start := time.Now()
	count(ctx, t, conn, hour)
	took := time.Since(start)
	pgtest.Must(t, <-locked)
	pgtest.Equal(t, took > 200*time.Millisecond, true)
}
