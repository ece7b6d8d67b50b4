package consumer

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/backoff"
)

// WaitFor returns once the log has reached p, and the consumer has committed every event up to there that the query
// matches. Call it with an append's result, to find that write in the read model. Parked and skipped events count.
//
// Give the consumer's query, so as not to wait for its checkpoint to pass events that are not for it. With [dcb.All]
// it waits for that too. It also waits for a consumer that is failing, or has not begun, so give it a deadline: the
// error then matches the context's, and says where the consumer stands. It also fails with [dcb.ErrInvalid] for a
// bad argument, or with the database's error.
func WaitFor(
	ctx context.Context, pool *pgxpool.Pool, log *dcb.Store, name string, query dcb.Query, p dcb.Position,
) error {
	if err := check(pool, log, name); err != nil {
		return err
	}
	if err := checkQuery(ctx, log, query); err != nil {
		return err
	}
	w := waiter{pool: pool, log: log, name: name, query: query, target: p}
	// All does not match a link, which the consumer's own query may.
	w.narrowed = slices.ContainsFunc(query, func(item dcb.Item) bool { return len(item.Types)+len(item.Tags) == 0 })
	for attempt := 1; ; attempt++ {
		reached, err := w.look(ctx)
		if err == nil && !reached {
			err = backoff.Wait(ctx, min(attempt, 6))
		}
		switch {
		case err != nil && ctx.Err() != nil:
			return fmt.Errorf("wait for consumer %q to reach position %d: %w%s", name, p, ctx.Err(), w.standing)
		case err != nil:
			return fmt.Errorf("wait for consumer %q to reach position %d: %w", name, p, err)
		case reached:
			return nil
		}
	}
}

type waiter struct {
	pool  *pgxpool.Pool
	log   *dcb.Store
	name  string
	query dcb.Query
	// target is the checkpoint that is enough. Once narrowed, it is the last event that the consumer must handle.
	target   dcb.Position
	narrowed bool
	// standing ends the error, if the wait is given up.
	standing string
}

func (w *waiter) look(ctx context.Context) (reached bool, _ error) {
	r, err := readRow(ctx, w.pool, w.log, w.name, "")
	switch {
	case errors.Is(err, ErrNotFound):
		w.standing = "; no consumer of that name has begun"
		return false, nil
	case err != nil:
		return false, err
	}
	if w.standing = fmt.Sprintf("; it is at position %d", r.checkpoint); r.failure != "" {
		w.standing += ", and failing: " + r.failure
	}
	if !w.narrowed && r.checkpoint < w.target {
		err = w.narrow(ctx, r.checkpoint)
	}
	return err == nil && !r.refused && r.checkpoint >= w.target, err
}

// narrow lowers the target to the last event that matches, once the log can tell which that is.
func (w *waiter) narrow(ctx context.Context, checkpoint dcb.Position) error {
	last, head := checkpoint, dcb.Position(0)
	for event, err := range w.log.Read(ctx, w.query,
		dcb.After(checkpoint), dcb.Before(w.target+1), dcb.Backwards(), dcb.Limit(1), dcb.NoteHead(&head)) {
		if errors.Is(err, dcb.ErrTagIncomplete) {
			return nil
		} else if err != nil {
			return err
		}
		last = event.Position
	}
	if head >= w.target {
		w.target, w.narrowed = last, true
	}
	return nil
}
