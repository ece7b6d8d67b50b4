package dcb

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/internal/backoff"
	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/internal/sqlstate"
)

// Store is one log. It is safe for concurrent use, and faster when shared, because its concurrent
// appends commit together. It holds nothing that needs closing; the caller owns the pool.
type Store struct {
	pool        *pgxpool.Pool
	schema      schema.Name
	gateTimeout time.Duration
	queue       queue
}

// An Option adjusts [Open].
type Option func(*config)

type config struct {
	schema      string
	gateTimeout time.Duration
}

// WithSchema names the log's schema, unquoted and case-sensitive. The default is "dcb".
func WithSchema(name string) Option { return func(c *config) { c.schema = name } }

// WithGateTimeout bounds how long an append waits for its turn before it fails with [ErrGateTimeout].
// The default is 10 seconds.
func WithGateTimeout(d time.Duration) Option { return func(c *config) { c.gateTimeout = d } }

// Open returns the log in the pool's database. It fails with [ErrSchema] if the schema is missing,
// older or newer, and with [ErrInvalid] on a bad option.
func Open(ctx context.Context, pool *pgxpool.Pool, options ...Option) (*Store, error) {
	c := config{schema: schema.Default, gateTimeout: 10 * time.Second}
	for _, option := range options {
		option(&c)
	}
	name, err := schema.Parse(c.schema)
	switch {
	case err != nil:
		return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
	case pool == nil:
		return nil, fmt.Errorf("%w: the pool is nil; make one with pgxpool.New", ErrInvalid)
	case c.gateTimeout <= 0:
		return nil, fmt.Errorf("%w: the gate timeout is %v; give a positive one", ErrInvalid, c.gateTimeout)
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
	return &Store{pool: pool, schema: name, gateTimeout: c.gateTimeout}, nil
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

// Head returns the position of the last event, or 0 for an empty log.
func (s *Store) Head(ctx context.Context) (Position, error) {
	var head Position
	err := retryRead(ctx, func() error {
		return s.pool.QueryRow(ctx, `SELECT `+s.schema.Qualify("head()")).Scan(&head)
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
	err := retryRead(ctx, func() error {
		return s.pool.QueryRow(ctx, `SELECT (`+s.schema.Qualify("current_versions")+`(ARRAY[$1::text]))[1]`, tag).Scan(&version)
	})
	if err != nil {
		return 0, fmt.Errorf("read the version of %q: %w", tag, err)
	}
	return version, nil
}

// retryRead hides serialization failures, which a read can meet where SERIALIZABLE is the default level.
func retryRead(ctx context.Context, read func() error) error {
	for attempt := 1; ; attempt++ {
		if err := read(); !sqlstate.Is(err, sqlstate.Serialization) {
			return err
		}
		if err := backoff.Wait(ctx, attempt); err != nil {
			return err
		}
	}
}
