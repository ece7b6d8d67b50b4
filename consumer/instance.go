package consumer

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/backoff"
	"github.com/tributary/tributary/internal/sqlstate"
)

// instance is one call of Run.
type instance struct {
	config
	pool   *pgxpool.Pool
	log    *dcb.Store
	name   string
	query  dcb.Query
	handle Handler
	id     string
	table  string

	registered, active bool
	// limit is the next batch's size. It shrinks to close in on an event that fails, and doubles back.
	limit int
	// failures counts the failed batches in a row.
	failures int
}

func (i *instance) run(parent context.Context) error {
	ctx, cancel := context.WithCancelCause(parent)
	var wg sync.WaitGroup
	defer wg.Wait()
	defer cancel(nil)
	defer i.resign(parent)

	// heads holds the newest head that has not been taken. None comes while a legacy table is the truth.
	heads := make(chan dcb.Position, 1)
	wg.Go(func() {
		for head, err := range i.log.Watch(ctx) {
			if err != nil {
				cancel(err)
				return
			}
			select {
			case <-heads:
			default:
			}
			heads <- head
		}
	})

	var head dcb.Position
	for more := true; ctx.Err() == nil; {
		var timeout time.Duration
		switch {
		case more:
		case i.active:
			timeout = i.lease / 3
		default:
			// A standby has no use for heads until it takes over.
			_ = backoff.Sleep(ctx, min(i.lease/3, time.Second))
		}
		head = newest(ctx, heads, head, timeout)
		var err error
		if more, err = i.step(ctx, head); err != nil && ctx.Err() == nil {
			return fmt.Errorf("consumer %q: %w", i.name, err)
		}
	}
	if parent.Err() != nil {
		return parent.Err()
	}
	return fmt.Errorf("consumer %q: %w", i.name, context.Cause(ctx))
}

// newest waits up to a timeout for a new head, and otherwise gives the old.
func newest(ctx context.Context, heads <-chan dcb.Position, old dcb.Position, timeout time.Duration) dcb.Position {
	select {
	case head := <-heads:
		return head
	default:
	}
	select {
	case head := <-heads:
		return head
	case <-time.After(timeout):
	case <-ctx.Done():
	}
	return old
}

// step handles one batch, and reports whether to go on at once. Its error ends the instance.
func (i *instance) step(ctx context.Context, head dcb.Position) (more bool, err error) {
	more, err = i.batch(ctx, head)
	failed, byHandler := errors.AsType[*handlerError](err)
	switch {
	case err == nil:
		i.limit, i.failures = i.limit+min(i.limit, i.batchSize-i.limit), 0
		return more, nil
	case ctx.Err() != nil:
		return false, ctx.Err()
	case byHandler && failed.earlier > 0:
		// The events before it were fine, and should not wait.
		i.limit = failed.earlier
		return true, nil
	case byHandler:
		i.limit = 1
		i.noteFailure(ctx, err)
		if i.failures++; i.failures >= i.attempts {
			return false, err
		}
	case !sqlstate.Passing(err) && !sqlstate.Is(err, sqlstate.IdleTimeout):
		return false, err
	}
	i.logger.WarnContext(ctx, "a batch failed; retrying", "error", err)
	return true, backoff.Wait(ctx, 4+i.failures)
}

func (i *instance) noteFailure(ctx context.Context, failure error) {
	text := strings.ToValidUTF8(strings.ReplaceAll(fmt.Sprintf("%.1000s", failure), "\x00", " "), "?")
	_, _ = i.pool.Exec(ctx, `UPDATE `+i.table+` SET failure = $2 WHERE name = $1`, i.name, text)
}

// resign lets another instance take over at once. If it fails, that waits for the lease.
func (i *instance) resign(ctx context.Context) {
	if !i.active {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
	defer cancel()
	_, _ = i.pool.Exec(ctx, `UPDATE `+i.table+` SET lease_until = '-infinity' WHERE name = $1 AND instance = $2`, i.name, i.id)
}
