// Package consumer runs named consumers of a log, for read models and process managers.
//
// A consumer's checkpoint commits in the same transaction as its handler's writes, so those writes take
// effect exactly once for each event. What a handler does outside the transaction can happen again.
//
// [Run] runs one, with a [Handler] of your own or from [Dispatch]. [WaitFor] waits until it has handled a write.
// An operator can [List] consumers, and [Skip], [Reset] or [Delete] one while it runs.
package consumer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/backoff"
	"github.com/tributary/tributary/internal/option"
	"github.com/tributary/tributary/internal/schema"
)

// A Handler applies one event within a transaction at READ COMMITTED, which it must not end.
// If it returns an error, its writes are undone, and it is given the same event again; but see [Park].
//
// It should read and append through [dcb.Store.WithTx]: the plain Store needs a second connection, which a busy pool
// may never give. If it leaves the transaction idle for longer than the lease, its context ends, and it has failed.
type Handler func(ctx context.Context, tx pgx.Tx, event dcb.Recorded) error

// An Option adjusts [Run]. A bad value fails that with [dcb.ErrInvalid].
type Option func(*config)

type config struct {
	startAfter          dcb.Position
	batchSize, attempts int
	lease               time.Duration
	pauses              backoff.Schedule
	logger              *slog.Logger
}

// StartAfter gives a consumer that is new its first checkpoint, such as a legacy reader's. The default is 0.
// Where the log is known not to be the one that p came from, Run fails with [dcb.ErrHistoryChanged].
func StartAfter(p dcb.Position) Option { return func(c *config) { c.startAfter = p } }

// WithBatchSize bounds the events in one transaction. The default is 100. A batch also ends after the
// event that takes it past 100 milliseconds, and after one whose handler has appended.
func WithBatchSize(n int) Option { return func(c *config) { c.batchSize = n } }

// WithAttempts sets how often the handler may fail on one event, or the server refuse a batch, before Run returns
// the error. The default is 10.
func WithAttempts(n int) Option { return func(c *config) { c.attempts = n } }

// WithBackoff sets the pause after a failure, which doubles from first up to longest while failures go on.
// The default is from 100 milliseconds to 10 seconds, so ten attempts take about half a minute.
func WithBackoff(first, longest time.Duration) Option {
	return func(c *config) { c.pauses = backoff.Schedule{First: first, Longest: longest} }
}

// WithLease sets how long a silent instance stays the active one, from 100 milliseconds to a day. It also
// bounds how long a handler may leave its transaction idle. The default is 15 seconds.
func WithLease(d time.Duration) Option { return func(c *config) { c.lease = d } }

// WithLogger reports failures and takeovers. By default, and with nil, nothing is logged.
func WithLogger(logger *slog.Logger) Option { return func(c *config) { c.logger = logger } }

// Run gives the handler each event that matches the query, in order, from the checkpoint that the name
// has. The pool must be on the log's database. Of several calls with one name, one is active; another takes
// over when that returns, or when its lease ends.
//
// It waits for as long as the server is out of reach, or a tag rule that it needs is unfinished. It returns the
// context's error, [dcb.ErrInvalid] for a bad argument, [dcb.ErrHistoryChanged] for a checkpoint beyond the log,
// [dcb.ErrSchema] while a dump is being restored, a lasting error of the database, or the handler's, with the
// event's position; or [ErrDeleted]. It passes an event unhandled only by [Park], [Skip] or [Reset].
func Run(
	ctx context.Context, pool *pgxpool.Pool, log *dcb.Store, name string, query dcb.Query, handle Handler,
	options ...Option,
) error {
	c := option.Apply(config{
		batchSize: 100, attempts: 10, lease: 15 * time.Second,
		pauses: backoff.Schedule{First: 100 * time.Millisecond, Longest: 10 * time.Second},
	}, options)
	if err := check(pool, log, name); err != nil {
		return err
	}
	var problem string
	switch {
	case handle == nil:
		problem = "the handler is nil; give a function"
	case c.batchSize < 1 || c.attempts < 1:
		problem = "the batch size and the attempts must be 1 or more"
	case c.lease < 100*time.Millisecond || c.lease > 24*time.Hour:
		problem = fmt.Sprintf("the lease is %v; give one from 100ms to 24h", c.lease)
	case c.pauses.First <= 0 || c.pauses.Longest < c.pauses.First:
		problem = fmt.Sprintf("the backoff is from %v to %v; give a positive pause, and a longest that is no shorter",
			c.pauses.First, c.pauses.Longest)
	}
	if problem != "" {
		return fmt.Errorf("%w: %s", dcb.ErrInvalid, problem)
	}
	// Before the name is taken.
	if err := checkQuery(ctx, log, query); err != nil {
		return err
	}
	c.logger = cmp.Or(c.logger, slog.New(slog.DiscardHandler)).With("consumer", name)
	i := &instance{
		config: c, pool: pool, log: log, name: name, query: query, handle: handle,
		id: uuid.NewString(), table: tableOf(log), limit: c.batchSize, deletions: math.MaxInt64,
	}
	return i.run(ctx)
}

var errNilArgument = fmt.Errorf("%w: give a pool and a log; one is nil", dcb.ErrInvalid)

// check refuses arguments that can name no consumer.
func check(pool *pgxpool.Pool, log *dcb.Store, name string) error {
	if pool == nil || log.Schema() == "" {
		return errNilArgument
	}
	if name == "" || len(name) > 200 || !utf8.ValidString(name) || strings.ContainsRune(name, 0) {
		return fmt.Errorf("%w: %.40q is no name for a consumer; give 1 to 200 bytes of UTF-8, without NUL",
			dcb.ErrInvalid, name)
	}
	return nil
}

// checkQuery does so by a read of no events.
func checkQuery(ctx context.Context, log *dcb.Store, query dcb.Query) error {
	for _, err := range log.Read(ctx, query, dcb.Before(0)) {
		if errors.Is(err, dcb.ErrInvalid) {
			return err
		}
	}
	return nil
}

func qualify(log *dcb.Store, object string) string { return schema.Name(log.Schema()).Qualify(object) }

func tableOf(log *dcb.Store) string { return qualify(log, "consumers") }
