package dcb

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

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
	schema schema.Name
	pool   *pgxpool.Pool
	queue  queue
	// locks is the pool's, and listener that of the pool for reads.
	locks    *lockGauge
	listener *listener
	// serializable is set where that is the default level of the connections that read, or with Citus REPEATABLE READ.
	serializable bool
	// seen is the highest head that a replica has shown. No later read goes back behind it.
	seen     atomic.Int64
	absorber absorber
	tails    tails
}

// An Option adjusts [Open].
type Option func(*config)

type config struct {
	schemaName   string
	gateTimeout  time.Duration
	pollInterval time.Duration
	polling      bool
	// reads is the replica's pool, or else the primary's.
	reads    *pgxpool.Pool
	logger   *slog.Logger
	observer Observer
	metadata func(context.Context) map[string]string
}

// WithSchema names the log's schema, unquoted and case-sensitive. The default is "dcb".
func WithSchema(name string) Option { return func(c *config) { c.schemaName = name } }

// WithGateTimeout bounds how long an append waits for its turn before it fails with [ErrGateTimeout].
// The default is 10 seconds.
func WithGateTimeout(d time.Duration) Option { return func(c *config) { c.gateTimeout = d } }

// WithPollInterval sets how often subscriptions look for events where they cannot LISTEN, as behind
// PgBouncer or on a replica. The default is 200 milliseconds.
func WithPollInterval(d time.Duration) Option { return func(c *config) { c.pollInterval = d } }

// WithPolling makes subscriptions poll, and never LISTEN. While anything listens to a log, its appends NOTIFY,
// and all commits that notify take turns, across the whole server.
func WithPolling() Option { return func(c *config) { c.polling = true } }

// WithReplica sends reads and subscriptions to one or more streaming replicas. An append that rests on a stale
// read fails with [ErrConflict]. [Store.WaitFor] lets a caller read its own write. A Store's reads never go back
// in time: where a replica is behind what another has shown, the primary answers instead.
func WithReplica(pool *pgxpool.Pool) Option { return func(c *config) { c.reads = pool } }

// WithLogger reports retries and lost connections. By default, and with nil, nothing is logged.
func WithLogger(logger *slog.Logger) Option { return func(c *config) { c.logger = logger } }

// Open returns the log in the pool's database. It fails with [ErrSchema] if the schema is missing, older,
// too new to serve this program, or distributed by Citus in a way that is not supported; and with
// [ErrInvalid] on a bad option.
func Open(ctx context.Context, pool *pgxpool.Pool, options ...Option) (*Store, error) {
	c := option.Apply(config{
		schemaName: schema.Default, gateTimeout: 10 * time.Second, pollInterval: 200 * time.Millisecond,
	}, options)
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
	state, err := name.Inspect(ctx, pool)
	if err != nil {
		return nil, err
	}
	if err := state.Check(); err != nil {
		return nil, err
	}
	s := &shared{config: c, schema: name, pool: pool, locks: gauges.of(pool), listener: listeners.of(c.reads)}
	s.absorber.turn = make(chan struct{}, 1)
	if err := s.suitCitus(state); err != nil {
		return nil, err
	}
	if err := s.checkSettings(ctx, state.HasCitus); err != nil {
		return nil, err
	}
	return &Store{shared: s}, nil
}

// usable fails for a Store that did not come from Open, or from WithTx with a transaction.
func (s *Store) usable() error {
	if s == nil || s.shared == nil {
		return fmt.Errorf("%w: the store or its transaction is nil; "+
			"get the store from dcb.Open, and the transaction from the pool", ErrInvalid)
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

// checkSettings refuses a connection that would read Go's UTF-8 as something else, and so split one tag in two.
func (s *shared) checkSettings(ctx context.Context, hasCitus bool) error {
	var encoding, level string
	err := s.pool.QueryRow(ctx, `SELECT pg_catalog.current_setting('client_encoding'),
		pg_catalog.current_setting('default_transaction_isolation')`).Scan(&encoding, &level)
	if err != nil {
		return fmt.Errorf("read the connection's settings: %w", sqlstate.Explain(err))
	}
	if encoding != "UTF8" && encoding != "SQL_ASCII" {
		return fmt.Errorf("%w: the connection's encoding is %s; add client_encoding=UTF8 to the connection string",
			ErrInvalid, encoding)
	}
	s.serializable = (level == string(pgx.Serializable) || hasCitus && level == string(pgx.RepeatableRead)) &&
		!s.replicated()
	return nil
}
