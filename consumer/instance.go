package consumer

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/backoff"
)

// idleTime is how often an instance looks with no event to wake it. The checkpoint then passes those of others.
const idleTime = time.Second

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

	active bool
	// served is set once it has been active. It may hold the lease while a reset has the row, and it is not.
	served bool
	// checkpoint is the last that this instance has claimed or committed.
	checkpoint dcb.Position
	// deletions is how often the name had been deleted at the last claim. Before the first, any number will do.
	deletions int64
	// limit is the next batch's size. It shrinks to close in on an event that fails, or to what the last batch had
	// time for, and doubles back.
	limit    int
	failures failures
	// putOff is a failure of the handler that counts, or parks its event, after the events before that.
	putOff *handlerError
	// start is the event at startAfter, as it was when this instance first found its row in an open log.
	start *landmark
	// work is the batches' context. One that ends normally leaves it alive, for what the handler has started.
	work   context.Context //nolint:containedctx // It lives as long as the instance, unless the lease ends it.
	expire context.CancelCauseFunc

	toldOfRollback bool
}

func (i *instance) run(parent context.Context) error {
	ctx, cancel := context.WithCancelCause(parent)
	var wg sync.WaitGroup
	defer wg.Wait()
	defer cancel(nil)
	defer i.resign(parent)

	woken := make(chan struct{}, 1)
	wg.Go(func() { cancel(i.watch(ctx, woken)) })
	for ctx.Err() == nil {
		more, err := i.step(ctx)
		switch {
		case err != nil:
			cancel(err)
		case more:
		case i.active:
			select {
			case <-woken:
			case <-time.After(min(i.lease/3, idleTime)):
			case <-ctx.Done():
			}
		default:
			_ = backoff.Sleep(ctx, min(i.lease/3, idleTime))
		}
	}
	if parent.Err() != nil {
		return parent.Err()
	}
	return fmt.Errorf("consumer %q: %w", i.name, context.Cause(ctx))
}

// watch signals whenever an event has come that the query matches, until it fails for good. A restore is no failure
// here, since the checkpoint has been restored too; nor is an unfinished tag rule, which the batches wait for.
func (i *instance) watch(ctx context.Context, woken chan<- struct{}) error {
	for {
		err := i.follow(ctx, func() {
			select {
			case woken <- struct{}{}:
			default:
			}
		})
		switch {
		case errors.Is(err, dcb.ErrHistoryChanged):
			i.logger.WarnContext(ctx, "the log has lost events; going on from the checkpoint that it has")
		case errors.Is(err, dcb.ErrTagIncomplete):
			_ = backoff.Sleep(ctx, idleTime)
		default:
			return err
		}
	}
}

// follow subscribes from the head, which Watch gives once the server is there and the log is open.
func (i *instance) follow(ctx context.Context, wake func()) error {
	for head, err := range i.log.Watch(ctx) {
		if err != nil {
			return err
		}
		wake()
		for _, err := range i.log.Subscribe(ctx, i.query, head) {
			if err != nil {
				return err
			}
			wake()
		}
	}
	return ctx.Err()
}

// step handles one batch, and reports whether to go on at once. Its error ends the instance.
func (i *instance) step(ctx context.Context) (more bool, err error) {
	if i.work == nil || expired(i.work) {
		i.work, i.expire = context.WithCancelCause(ctx)
	}
	more, err = i.batch(i.work, func() { i.expire(errExpired) })
	failed, byHandler := errors.AsType[*handlerError](err)
	switch {
	case err == nil:
		i.failures.clear()
		return more, nil
	case ctx.Err() != nil:
		return false, ctx.Err()
	case errors.Is(err, ErrDeleted) && !byHandler:
		return false, err
	case byHandler && failed.parks:
		// Its writes have gone with the batch. The next one goes as far as this event, and records it.
		i.limit, i.putOff = failed.earlier+1, failed
		return true, nil
	case byHandler && failed.earlier > 0:
		// The events before it were fine, and should not wait.
		if i.limit = failed.earlier; !failed.unsure {
			i.putOff = failed
		}
		return true, nil
	case byHandler:
		i.limit = 1
	}
	if overtaken := i.noteFailure(ctx, err); overtaken {
		return true, nil
	}
	if !i.failures.add(err, i.attempts) {
		return false, err
	}
	i.logger.WarnContext(ctx, "a batch failed; retrying", "error", err)
	return true, i.pauses.Wait(ctx, i.failures.all)
}

// noteFailure stores a failure. One of the handler's is void if the checkpoint has moved since its batch, as by Skip
// or Reset: a Skip that trusted it would pass all the events in between.
func (i *instance) noteFailure(ctx context.Context, failure error) (overtaken bool) {
	if !errors.As(failure, new(*handlerError)) {
		i.tryUpdate(ctx, `failure = $3`, storable(failure))
		return false
	}
	return i.tryUpdate(ctx, `failure = CASE WHEN position = $4 THEN $3 ELSE failure END`,
		storable(failure), int64(i.checkpoint))
}

// resign lets another instance take over at once. If it fails, that waits for the lease.
func (i *instance) resign(ctx context.Context) {
	if i.served {
		i.tryUpdate(context.WithoutCancel(ctx), `lease_until = '-infinity'`)
	}
}
