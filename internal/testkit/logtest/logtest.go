// Package logtest sets up logs for tests.
package logtest

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/testkit/pgtest"
	"github.com/tributary/tributary/migrations"
)

// New returns an empty log in a new database. With Citus it is distributed.
func New(tb testing.TB, options ...dcb.Option) (*pgtest.DB, *dcb.Store) {
	tb.Helper()
	db := pgtest.New(tb)
	pgtest.Must(tb, migrations.Up(tb.Context(), db.Pool))
	if len(pgtest.Workers()) > 0 {
		db.Exec(`SELECT dcb.distribute()`)
	}
	return db, Open(tb, db.Pool, options...)
}

// Open opens a log, and fails the test on an error.
func Open(tb testing.TB, pool *pgxpool.Pool, options ...dcb.Option) *dcb.Store {
	tb.Helper()
	log, err := dcb.Open(tb.Context(), pool, options...)
	pgtest.Must(tb, err)
	return log
}

// Events returns one event of a type, with tags, ready to append.
func Events(eventType string, tags ...string) []dcb.Event {
	return []dcb.Event{{Type: eventType, Tags: tags}}
}

// Numbered returns n events whose data is their index.
func Numbered(n int, tags ...string) []dcb.Event {
	events := make([]dcb.Event, n)
	for i := range events {
		events[i] = dcb.Event{Type: "Numbered", Tags: tags, Data: fmt.Append(nil, i)}
	}
	return events
}

// Append appends without a condition, and fails the test on an error.
func Append(tb testing.TB, log *dcb.Store, events []dcb.Event) dcb.Position {
	tb.Helper()
	position, err := log.Append(tb.Context(), events)
	pgtest.Must(tb, err)
	return position
}

// All reads the whole log.
func All(tb testing.TB, log *dcb.Store) []dcb.Recorded {
	tb.Helper()
	return pgtest.Collect(tb, log.Read(tb.Context(), dcb.All()))
}

// Unknown returns the error's details, and fails the test unless it reports an unknown outcome.
func Unknown(tb testing.TB, err error) *dcb.OutcomeUnknownError {
	tb.Helper()
	unknown, ok := errors.AsType[*dcb.OutcomeUnknownError](err)
	if !ok {
		tb.Fatalf("got error %v, want an unknown outcome with its ids", err)
	}
	return unknown
}

// Rewind takes the log back to a position, and runs more statements in the same transaction, as a restore would.
func Rewind(db *pgtest.DB, to dcb.Position, more string) {
	db.Exec(fmt.Sprintf(`LOCK TABLE dcb.gate, dcb.consumers IN EXCLUSIVE MODE;
		ALTER TABLE dcb.events DISABLE TRIGGER never_change; ALTER TABLE dcb.tags DISABLE TRIGGER never_change;
		DELETE FROM dcb.events WHERE position > %[1]d; DELETE FROM dcb.tags WHERE position > %[1]d;
		ALTER TABLE dcb.events ENABLE ALWAYS TRIGGER never_change;
		ALTER TABLE dcb.tags ENABLE ALWAYS TRIGGER never_change;`, to) + more)
}

// Race starts n calls together, and returns their errors when all have ended.
func Race(n int, call func(i int) error) []error {
	var wg sync.WaitGroup
	errs, start := make([]error, n), make(chan struct{})
	for i := range n {
		wg.Go(func() {
			<-start
			errs[i] = call(i)
		})
	}
	close(start)
	wg.Wait()
	return errs
}

// Subscriber takes events from a subscription as the test asks for them.
type Subscriber struct {
	tb   testing.TB
	next func() (dcb.Recorded, error, bool)
	// Stop leaves the loop. The end of the test does that too.
	Stop func()
}

// Subscribe returns a Subscriber, which starts when it is first asked. It fails after a minute, so that no test hangs.
func Subscribe(tb testing.TB, log *dcb.Store, query dcb.Query, after dcb.Position) Subscriber {
	tb.Helper()
	ctx, cancel := context.WithTimeout(tb.Context(), time.Minute)
	next, stop := iter.Pull2(log.Subscribe(ctx, query, after))
	tb.Cleanup(func() {
		cancel()
		stop()
	})
	return Subscriber{tb, next, stop}
}

// Err waits for the subscription to yield, and returns its error.
func (s Subscriber) Err() error {
	_, err, _ := s.next()
	return err
}

// Next waits for an event, and returns its position.
func (s Subscriber) Next() dcb.Position {
	s.tb.Helper()
	event, err, _ := s.next()
	pgtest.Must(s.tb, err)
	return event.Position
}
