package dcb

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math"

	"github.com/tributary/tributary/internal/backoff"
	"github.com/tributary/tributary/internal/sqlstate"
)

// Subscribe yields the events after a position that match the query: those in the log, and then each
// new one, with no gap and no repeat. It fetches one page at a time, as the loop asks for them.
//
// It waits out lost connections and server restarts, and times when a legacy table is the truth. Any other
// failure is yielded once and ends the sequence: the context's error, and those of [Store.Read].
func (s *Store) Subscribe(ctx context.Context, query Query, after Position) iter.Seq2[Recorded, error] {
	start, invalid := newCursor(query, []ReadOption{After(after)})
	return func(yield func(Recorded, error) bool) {
		err := invalid
		if err == nil {
			err = s.follow(ctx, start, func(p page) error { return p.each(ctx, func(e Recorded) bool { return yield(e, nil) }) })
		}
		if !errors.Is(err, errStopped) {
			yield(Recorded{}, err)
		}
	}
}

// Watch yields the head of the log, at once and then whenever it has risen. It skips the heads that
// passed while the loop's body ran. It waits and fails as [Store.Subscribe] does.
func (s *Store) Watch(ctx context.Context) iter.Seq2[Position, error] {
	// A cursor beyond every event gets pages that tell just the head.
	start, _ := newCursor(All(), []ReadOption{After(math.MaxInt64)})
	return func(yield func(Position, error) bool) {
		head := Position(-1)
		err := s.follow(ctx, start, func(p page) error {
			if p.head > head {
				if head = p.head; !yield(head, nil) {
					return errStopped
				}
			}
			return nil
		})
		if !errors.Is(err, errStopped) {
			yield(0, err)
		}
	}
}

// WaitFor returns once this Store's reads can see a position. With [WithReplica], call it with an append's
// result to read that write. It fails with the context's error or the database's, and with [ErrInvalid] where
// a transaction would have to wait.
func (s *Store) WaitFor(ctx context.Context, p Position) error {
	for attempt := 1; ; attempt++ {
		if head, err := s.Head(ctx); err != nil || head >= p {
			return err
		}
		if s.tx != nil {
			return fmt.Errorf("%w: the transaction does not see position %d, and cannot wait for it; use the Store that Open returned", ErrInvalid, p)
		}
		if err := backoff.Wait(ctx, min(attempt, 6)); err != nil {
			return err
		}
	}
}

// follow passes pages to handle until that or the log fails.
func (s *Store) follow(ctx context.Context, c cursor, handle func(page) error) error {
	if err := s.usable(); err != nil {
		return err
	}
	if s.tx != nil {
		return fmt.Errorf("%w: a transaction cannot subscribe; use the Store that Open returned", ErrInvalid)
	}
	defer s.startListening()()
	c.wantHead = true
	for failures := 0; ; {
		// Taken before the page, so that no commit can fall between the two.
		woken, patience := s.nextWake()
		p, err := s.fetch(ctx, c, page{})
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case sqlstate.Passing(err):
			if failures++; failures == 1 {
				s.logger.WarnContext(ctx, "a subscription lost the database; retrying", "schema", s.schema, "error", err)
			}
			_ = backoff.Wait(ctx, failures)
			continue
		case err != nil:
			return fmt.Errorf("follow the log: %w", err)
		}
		failures = 0
		if p.open {
			if err := handle(p); err != nil {
				return err
			}
			if c.advance(p); !p.last {
				continue
			}
			c.after, c.pageSize = max(c.after, p.head), firstPage
		}
		if err := await(ctx, woken, patience); err != nil {
			return err
		}
	}
}
