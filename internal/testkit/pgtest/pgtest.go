// Package pgtest gives each test a database of its own on a real server.
package pgtest

import (
	"context"
	"crypto/rand"
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"go.uber.org/goleak"

	"github.com/tributary/tributary/internal/testkit/pgserver"
)

var server *pgserver.Server

// QueryModes are the values of pgx's parameter default_query_exec_mode.
var QueryModes = []string{"simple_protocol", "exec", "describe_exec", "cache_describe", "cache_statement"}

// Main runs a package's tests against a server, and fails them if goroutines are left over.
// It returns the exit status.
func Main(m *testing.M) int {
	var err error
	if server, err = pgserver.Start(context.Background(), os.Stderr, pgserver.Fast); err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	// Property tests repeat from run to run, unless -rapid.seed is given.
	if seed := flag.Lookup("rapid.seed"); seed != nil {
		_ = seed.Value.Set("1")
	}
	before := goleak.IgnoreCurrent()
	status := m.Run()
	if err := goleak.Find(before); err != nil && status == 0 {
		fmt.Fprintln(os.Stderr, err)
		status = 1
	}
	if err := server.Stop(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		status = 1
	}
	return status
}

// Workers returns those of Citus, if the tests run through its coordinator.
func Workers() []pgserver.Node { return server.Workers() }

// DB is one test's database, and a superuser's pool on it.
type DB struct {
	URL  string
	Pool *pgxpool.Pool
	tb   testing.TB
}

// New creates a database that is dropped when the test ends.
func New(tb testing.TB) *DB {
	tb.Helper()
	url, drop, err := server.CreateDatabase(tb.Context())
	Must(tb, err)
	tb.Cleanup(func() { Must(tb, drop()) })
	return At(tb, url)
}

// At is a database that the test has set up itself.
func At(tb testing.TB, url string) *DB {
	tb.Helper()
	db := &DB{URL: url, tb: tb}
	db.Pool = db.NewPool()
	return db
}

// NewPool opens another pool, with connection parameters given as key, value, key, value.
func (db *DB) NewPool(parameters ...string) *pgxpool.Pool {
	db.tb.Helper()
	url := db.URL
	for pair := range slices.Chunk(parameters, 2) {
		url = pgserver.With(url, pair[0], pair[1])
	}
	pool, err := pgxpool.New(db.tb.Context(), url)
	Must(db.tb, err)
	db.tb.Cleanup(pool.Close)
	return pool
}

// NewRole creates a role with no rights, and returns its name and a pool that logs in as it.
func (db *DB) NewRole() (string, *pgxpool.Pool) {
	db.tb.Helper()
	name, password := "tributary_"+strings.ToLower(rand.Text()), rand.Text()
	db.Exec(fmt.Sprintf(`CREATE ROLE %s LOGIN PASSWORD '%s'`, name, password))
	db.tb.Cleanup(func() { db.Exec(fmt.Sprintf(`DROP OWNED BY %[1]s CASCADE; DROP ROLE %[1]s`, name)) })
	return name, db.NewPool("user", name, "password", password)
}

// Exec runs statements, and fails the test on an error.
func (db *DB) Exec(sql string) {
	db.tb.Helper()
	_, err := db.Pool.Exec(context.Background(), sql)
	Must(db.tb, err)
}

// Hold runs statements in a transaction that stays open until the caller or the test ends it.
func (db *DB) Hold(sql string) pgx.Tx {
	db.tb.Helper()
	tx, err := db.NewPool().Begin(db.tb.Context())
	Must(db.tb, err)
	db.tb.Cleanup(func() { _ = tx.Rollback(context.Background()) })
	_, err = tx.Exec(db.tb.Context(), sql)
	Must(db.tb, err)
	return tx
}

// Int returns the single number that a query gives.
func (db *DB) Int(sql string) (n int64) {
	db.tb.Helper()
	Must(db.tb, db.Pool.QueryRow(db.tb.Context(), sql).Scan(&n))
	return n
}

// Text returns the single string that a query gives.
func (db *DB) Text(sql string) (s string) {
	db.tb.Helper()
	Must(db.tb, db.Pool.QueryRow(db.tb.Context(), sql).Scan(&s))
	return s
}

// AwaitBlocked returns once some statement in the database is waiting for a lock.
func (db *DB) AwaitBlocked() {
	db.tb.Helper()
	Await(db.tb, "a statement to wait for a lock", func() bool {
		return db.Int(`SELECT count(*) FROM pg_stat_activity
			WHERE datname = current_database() AND wait_event_type = 'Lock'`) > 0
	})
}

// AwaitGone returns once the database has no backend of an application.
func (db *DB) AwaitGone(application string) {
	db.tb.Helper()
	Await(db.tb, application+" to disconnect", func() bool {
		return db.Int(`SELECT count(*) FROM pg_stat_activity
			WHERE datname = current_database() AND application_name = '`+application+`'`) == 0
	})
}

// Await polls until done reports true. The deadline only stops a broken test from hanging.
func Await(tb testing.TB, what string, done func() bool) {
	tb.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			tb.Fatalf("gave up waiting for %s", what)
		}
	}
}

// Buffers returns how many pages a statement touches, as a measure of its work that no clock affects.
// It runs the statement twice on one connection, so that loading the catalog does not count.
func (db *DB) Buffers(sql string) int64 {
	db.tb.Helper()
	var plans []struct {
		Plan struct {
			Hit  int64 `json:"Shared Hit Blocks"`
			Read int64 `json:"Shared Read Blocks"`
		}
	}
	Must(db.tb, db.Pool.AcquireFunc(db.tb.Context(), func(conn *pgxpool.Conn) error {
		explain := `EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) ` + sql
		return errors.Join(conn.QueryRow(db.tb.Context(), explain).Scan(&plans),
			conn.QueryRow(db.tb.Context(), explain).Scan(&plans))
	}))
	return plans[0].Plan.Hit + plans[0].Plan.Read
}
