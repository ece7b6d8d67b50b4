package dcb

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/internal/backoff"
	"github.com/tributary/tributary/internal/option"
	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/internal/sqlstate"
)

// Store is one log. It is safe for concurrent use, and faster when shared, because its concurrent
// appends commit together. It holds nothing that needs closing; the caller owns the pool.
// On a nil or zero Store, calls fail with [ErrInvalid].
type Store struct {
	*shared
	// tx is set in a Store from WithTx.
	tx pgx.Tx
}

// shared is what a Store has in common with those that WithTx makes from it.
type shared struct {
	config
	schema   schema.Name
	pool     *pgxpool.Pool
	queue    queue
	listener listener
}

// An Option adjusts [Open].
type Option func(*config)

type config struct {
	schemaName   string
	gateTimeout  time.Duration
	pollInterval time.Duration
	// reads is the replica's pool, or else the primary's.
	reads    *pgxpool.Pool
	logger   *slog.Logger
	observer Observer
}

// WithSchema names the log's schema, unquoted and case-sensitive. The default is "dcb".
func WithSchema(name string) Option { return func(c *config) { c.schemaName = name } }

// WithGateTimeout bounds how long an append waits for its turn before it fails with [ErrGateTimeout].
// The default is 10 seconds.
func WithGateTimeout(d time.Duration) Option { return func(c *config) { c.gateTimeout = d } }

// WithPollInterval sets how often subscriptions look for events where they cannot LISTEN, as behind
// PgBouncer or on a replica. The default is 200 milliseconds.
func WithPollInterval(d time.Duration) Option { return func(c *config) { c.pollInterval = d } }

// WithReplica sends reads and subscriptions to a streaming replica. An append that rests on a stale read
// fails with [ErrConflict]. [Store.WaitFor] lets a caller read its own write.
func WithReplica(pool *pgxpool.Pool) Option { return func(c *config) { c.reads = pool } }

// WithLogger reports retries and lost connections. By default, and with nil, nothing is logged.
func WithLogger(logger *slog.Logger) Option { return func(c *config) { c.logger = logger } }

// Open returns the log in the pool's database. It fails with [ErrSchema] if the schema is missing,
// older or newer, and with [ErrInvalid] on a bad option.
func Open(ctx context.Context, pool *pgxpool.Pool, options ...Option) (*Store, error) {
	c := option.Apply(config{schemaName: schema.Default, gateTimeout: 10 * time.Second, pollInterval: 200 * time.Millisecond}, options)
	c.reads, c.logger = cmp.Or(c.reads, pool), cmp.Or(c.logger, slog.New(slog.DiscardHandler))
	name, err := schema.Parse(c.schemaName)
	switch {
	case err != nil:
		return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
	case pool == nil:
		return nil, fmt.Errorf("%w: the pool is nil; make one with pgxpool.New", ErrInvalid)
	case c.gateTimeout <= 0:
		return nil, fmt.Errorf("%w: the gate timeout is %v; give a positive one", ErrInvalid, c.gateTimeout)
	case c.pollInterval <= 0:
		return nil, fmt.Errorf("%w: the poll interval is %v; give a positive one", ErrInvalid, c.pollInterval)
	}
	version, err := name.Version(ctx, pool)
	if err != nil {
		return nil, err
	}
	if err := name.Check(version); err != nil {
		return nil, err
	}
	if err := checkEncoding(ctx, pool); err != nil {
		return nil, err
	}
	return &Store{shared: &shared{config: c, schema: name, pool: pool}}, nil
}

// usable fails for a Store that did not come from Open, or from WithTx with a transaction.
func (s *Store) usable() error {
	if s == nil || s.shared == nil {
		return fmt.Errorf("%w: the store or its transaction is nil; get the store from dcb.Open, and the transaction from the pool", ErrInvalid)
	}
	return nil
}

// Schema returns the name of the log's schema, or "" for a Store that was not opened.
func (s *Store) Schema() string {
	if s.usable() != nil {
		return ""
	}
	return string(s.schema)
}

// checkEncoding refuses a connection that would read Go's UTF-8 as something else, and so split one tag in two.
func checkEncoding(ctx context.Context, pool *pgxpool.Pool) error {
	return pool.AcquireFunc(ctx, func(conn *pgxpool.Conn) error {
		if encoding := conn.Conn().PgConn().ParameterStatus("client_encoding"); encoding != "UTF8" && encoding != "SQL_ASCII" {
			return fmt.Errorf("%w: the connection's encoding is %s; add client_encoding=UTF8 to the connection string", ErrInvalid, encoding)
		}
		return nil
	})
}

// Head returns the position of the last event, or 0 for an empty log. It fails with the database's error.
func (s *Store) Head(ctx context.Context) (Position, error) {
	var head Position
	err := s.read(ctx, func(db querier) error {
		return db.QueryRow(ctx, `SELECT `+s.schema.Qualify("head()")).Scan(&head)
	})
	if err != nil {
		return 0, fmt.Errorf("read the head of the log: %w", err)
	}
	return head, nil
}

// Version returns the version of the last event with a stream's tag. An empty stream is at -1, or
// at 0 in a log that counts from 1. Any other kind of tag fails with [ErrInvalid].
func (s *Store) Version(ctx context.Context, tag string) (int64, error) {
	if err := checkStreamTag(tag); err != nil {
		return 0, err
	}
	var version int64
	err := s.read(ctx, func(db querier) error {
		return db.QueryRow(ctx, `SELECT `+s.schema.Qualify("current_version")+`($1)`, tag).Scan(&version)
	})
	if err != nil {
		return 0, fmt.Errorf("read the version of %q: %w", tag, err)
	}
	return version, nil
}

type querier interface {
	Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error)
	QueryRow(ctx context.Context, sql string, args ...any) pgx.Row
}

// read runs a query where this Store reads. Outside the caller's transaction it hides serialization failures,
// which a read can meet on a replica, or where SERIALIZABLE is the default level.
func (s *Store) read(ctx context.Context, query func(querier) error) error {
	if err := s.usable(); err != nil {
		return err
	}
	if s.tx != nil {
		return staleSnapshot(query(s.tx))
	}
	for attempt := 1; ; attempt++ {
		if err := query(s.reads); !sqlstate.Is(err, sqlstate.Serialization) {
			return err
		}
		if err := backoff.Wait(ctx, attempt); err != nil {
			return err
		}
	}
}
