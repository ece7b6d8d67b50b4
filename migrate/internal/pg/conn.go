// Package pg is the backfill's connection to PostgreSQL: transactions, quoting, SQL templates and patient locks.
package pg

import (
	"context"
	"embed"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/migrate/internal/finding"
)

//go:embed sql
var files embed.FS

var templates = ParseTemplates(files)

// Conn is a session of the backfill's own. It has settings, locks and temporary tables, so it never returns to a pool.
type Conn struct {
	*pgx.Conn
	pool          *pgxpool.Pool
	sessionPooler bool
	brake         Brake
	// undo holds what restores the values that [Set] changed in the open transaction.
	undo []func()
}

// Open takes a connection out of the pool. It refuses a pooler, unless that is known to keep sessions.
func Open(ctx context.Context, pool *pgxpool.Pool, sessionPooler bool) (*Conn, error) {
	c := &Conn{pool: pool, sessionPooler: sessionPooler}
	if err := c.connect(ctx); err != nil {
		return nil, err
	}
	return c, nil
}

// Another opens a second session, for work that can do without. It does not queue long at a pooler that has none
// to spare, lest it take the place that this one needs to reconnect. It may be called while this one is in use.
func (c *Conn) Another(ctx context.Context) (*Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	return Open(ctx, c.pool, c.sessionPooler)
}

// Reconnect replaces the session with a new one, which has none of its locks or temporary tables.
func (c *Conn) Reconnect(ctx context.Context) error {
	_ = c.Close(ctx)
	return c.connect(ctx)
}

// Close ends the present session.
func (c *Conn) Close(ctx context.Context) error { return c.Conn.Close(ctx) }

func (c *Conn) connect(ctx context.Context) error {
	pooled, err := c.pool.Acquire(ctx)
	if err != nil {
		return fmt.Errorf("connect: %w", err)
	}
	c.Conn = pooled.Hijack()
	if err = c.setUp(ctx); err != nil {
		_ = c.Close(context.WithoutCancel(ctx))
	}
	return err
}

func (c *Conn) setUp(ctx context.Context) error {
	// A pooler tells its clients process ids of its own.
	var backend uint32
	if err := c.QueryRow(ctx, `SELECT pg_catalog.pg_backend_pid()`, pgx.QueryExecModeExec).Scan(&backend); err != nil {
		return fmt.Errorf("connect: %w", err)
	}
	if backend != c.PgConn().PID() && !c.sessionPooler {
		return fmt.Errorf("%w: this connection goes through a pooler such as PgBouncer, but the backfill keeps "+
			"settings, locks and temporary tables in a session of its own; connect to PostgreSQL directly, "+
			"or give --session-pooler if the pooler is in session mode", finding.ErrUsage)
	}
	if err := c.Run(ctx, templates.Text("settings")); err != nil {
		return fmt.Errorf("set up the connection: %w", err)
	}
	// Ends a statement soon after its client is killed. Servers on some systems lack the setting.
	_ = c.Run(ctx, `SET client_connection_check_interval = '200ms'`)
	return nil
}

// Run executes statements that take no arguments.
func (c *Conn) Run(ctx context.Context, sql string) error {
	_, err := c.Exec(ctx, sql)
	return err
}

// RunEach executes the statements that a query gives, one in each row.
func (c *Conn) RunEach(ctx context.Context, query string) error {
	statements, err := c.Texts(ctx, query)
	if err != nil {
		return err
	}
	return c.Run(ctx, strings.Join(statements, ";"))
}

// Texts returns the one column of a query.
func (c *Conn) Texts(ctx context.Context, sql string) ([]string, error) {
	rows, _ := c.Query(ctx, sql)
	return pgx.CollectRows(rows, pgx.RowTo[string])
}

// Structs returns the rows of a query, with its columns in the order of the struct's fields.
func Structs[T any](ctx context.Context, c *Conn, sql string) ([]T, error) {
	rows, _ := c.Query(ctx, sql)
	return pgx.CollectRows(rows, pgx.RowToStructByPos[T])
}

// InTransaction reports whether one is open.
func (c *Conn) InTransaction() bool { return c.PgConn().TxStatus() != 'I' }

// Transaction keeps what work did only if it succeeds. Within another transaction, it is a savepoint.
func (c *Conn) Transaction(ctx context.Context, isolation pgx.TxIsoLevel, work func() error) error {
	begin, keep, discard := `BEGIN ISOLATION LEVEL `+string(isolation), `COMMIT`, `ROLLBACK`
	if c.InTransaction() {
		begin, keep, discard = `SAVEPOINT step`, `RELEASE step`, `ROLLBACK TO step; RELEASE step`
	} else {
		c.undo = nil
	}
	if err := c.Run(ctx, begin); err != nil {
		return err
	}
	mark := len(c.undo)
	err := work()
	if err != nil {
		// If this fails the connection has gone, and the transaction with it.
		_ = c.Run(ctx, discard)
	} else if err = c.Run(ctx, keep); err == nil {
		return nil
	}
	for _, restore := range slices.Backward(c.undo[mark:]) {
		restore()
	}
	c.undo = c.undo[:mark]
	return err
}

// Set assigns to a variable that mirrors the database. If the open transaction fails, it gets its old value back.
func Set[T any](c *Conn, variable *T, value T) {
	if old := *variable; c.InTransaction() {
		c.undo = append(c.undo, func() { *variable = old })
	}
	*variable = value
}

// Qualified runs work while the server spells out the schema of every name, for SQL that is to be stored.
func (c *Conn) Qualified(ctx context.Context, work func() error) error {
	var path string
	const narrow = `SELECT current_setting('search_path'), set_config('search_path', 'pg_catalog', false)`
	if err := c.QueryRow(ctx, narrow).Scan(&path, nil); err != nil {
		return err
	}
	if err := work(); err != nil {
		return err
	}
	_, err := c.Exec(ctx, `SELECT set_config('search_path', $1, false)`, path)
	return err
}

// Temporarily creates a temporary object, which even a session that only reads may need.
func (c *Conn) Temporarily(ctx context.Context, sql string) error {
	return c.Transaction(ctx, pgx.ReadCommitted, func() error { return c.Run(ctx, `SET TRANSACTION READ WRITE;`+sql) })
}
