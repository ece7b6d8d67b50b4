package dcb

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"time"

	"github.com/tributary/tributary/internal/backoff"
	"github.com/tributary/tributary/internal/sqlstate"
)

// Subscribe yields the events after a position that match the query: those in the log, and then each
// new one, with no gap and no repeat. It fetches one page at a time, as the loop asks for them. Where a Store has
// many subscriptions, it reads new events once for all that keep up.
//
// It waits out lost connections and server restarts, and times when a legacy table is the truth; and for half a
// minute, failures such as a statement timeout. Any other failure is yielded once and ends the sequence: the
// context's error, and those of [Store.Read]. It ends with [ErrHistoryChanged] if the log loses events that the
// subscription has passed, or has not reached the position to begin from.
func (s *Store) Subscribe(ctx context.Context, query Query, after Position) iter.Seq2[Recorded, error] {
	start, invalid := newCursor(query, []ReadOption{After(after)})
	start.wantEnd = true
	return func(yield func(Recorded, error) bool) {
		err, sub := invalid, subscription{log: s, cursor: start}
		if err = cmp.Or(err, s.usable()); err == nil {
			defer s.tails.count()()
			each := func(e Recorded) bool { return yield(e, nil) }
			err = s.follow(ctx,
				func() (bool, logEnd, error) { return sub.step(ctx, each) },
				func() (bool, error) { return sub.ride(ctx, each) })
		}
		if !errors.Is(err, errStopped) {
			yield(Recorded{}, err)
		}
	}
}

type subscription struct {
	log *Store
	cursor
	started bool
}

// step yields one page, and reports whether there is more to be had at once.
func (s *subscription) step(ctx context.Context, yield func(Recorded) bool) (more bool, end logEnd, err error) {
	p, err := s.log.fetch(ctx, s.cursor, page{})
	if err != nil || !p.end.open {
		return false, p.end, err
	}
	if !s.started {
		if err := s.log.checkStart(ctx, p.end, s.after); err != nil {
			return false, p.end, err
		}
		s.started = true
	}
	if err := s.log.sameHistory(p.end, s.mark, 0); err != nil {
		return false, p.end, err
	}
	if err := p.each(ctx, yield); err != nil {
		return false, p.end, err
	}
	if s.advance(p); p.last {
		s.mark.raise(p.end.last)
		s.after, s.pageSize = max(s.after, s.mark.position), firstPage
	}
	return !p.last, p.end, nil
}

// Watch yields the head of the log, at once and then whenever it has risen. It skips the heads that
// passed while the loop's body ran. It waits and fails as [Store.Subscribe] does.
func (s *Store) Watch(ctx context.Context) iter.Seq2[Position, error] {
	return func(yield func(Position, error) bool) {
		head, last := Position(-1), mark{}
		err := s.follow(ctx, func() (more bool, end logEnd, err error) {
			if err := s.read(ctx, s.readEnd(ctx, last, &end)); err != nil || !end.open {
				return false, end, err
			}
			if err := s.sameHistory(end, last, 0); err != nil {
				return false, end, err
			}
			if last.raise(end.last); end.head > head {
				if head = end.head; !yield(head, nil) {
					return false, end, errStopped
				}
			}
			return false, end, nil
		}, nil)
		if !errors.Is(err, errStopped) {
			yield(0, err)
		}
	}
}

// refusalPatience is how long a subscription tries again while the server itself refuses the read.
var refusalPatience = 30 * time.Second

// follow takes steps, waiting for a commit whenever one has caught up, until one fails for good.
// ride, if given, may take the place of that wait.
func (s *Store) follow(
	ctx context.Context, step func() (more bool, end logEnd, err error), ride func() (bool, error),
) error {
	if err := s.usable(); err != nil {
		return err
	}
	if s.tx != nil {
		return fmt.Errorf("%w: a transaction cannot subscribe; use the Store that Open returned", ErrInvalid)
	}
	commits, leave := s.startListening()
	defer leave()
	for failures, failingSince, rode := 0, time.Now(), false; ; {
		// Taken before the step, so that no commit can fall between the two.
		woken, patience := commits.next(s.pollInterval)
		more, end, err := step()
		if end.bridged && err == nil && !more {
			more, patience, err = s.keepUp(ctx, end.behind)
		}
		// Absorbing waits for the gate, and for a bridged table that old code may be altering.
		lasts := sqlstate.Unreachable(err) || errors.Is(err, ErrGateTimeout)
		if failures == 0 || lasts {
			failingSince = time.Now()
		}
		switch {
		case errors.Is(err, errStopped):
			return err
		case ctx.Err() != nil:
			return ctx.Err()
		case lasts || sqlstate.Passing(err) && time.Since(failingSince) < refusalPatience:
			if failures++; failures == 1 {
				s.logger.WarnContext(ctx, "a subscription lost the database; retrying",
					"schema", s.schema, "error", err)
			}
			_ = backoff.Wait(ctx, failures)
			continue
		case err != nil:
			return fmt.Errorf("follow the log: %w", err)
		}
		// A tail that keeps failing must not make this spin, so a wait comes between two rides.
		if failures = 0; !more && ride != nil && end.ordinary() && !rode {
			if rode, err = ride(); err != nil {
				return err
			}
			more = rode
		}
		if !more {
			rode = false
			select {
			case <-woken:
			case <-time.After(patience):
			case <-ctx.Done():
				return ctx.Err()
			}
		}
	}
}
