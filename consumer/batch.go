package consumer

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/gate"
	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/internal/watchdog"
)

const (
	// batchTime ends a batch of slow events early, because a failure repeats all of it.
	batchTime = 100 * time.Millisecond
	// claimPatience is how long a connection may be quiet until it has the consumer's row. Then the lease counts.
	claimPatience = time.Second
)

// batch handles some events in one transaction, and reports whether more may be waiting.
// The lock on the consumer's row is what makes it exactly once. The lease only keeps the work in one place.
// Every position comes from that transaction, so a restore of the database takes the consumer back with the log.
// expire ends the context, to free a handler that still waits for something when its transaction is gone.
func (i *instance) batch(ctx context.Context, expire func()) (more bool, err error) {
	conn, err := watchdog.Acquire(ctx, i.pool, claimPatience<<min(i.failures.silences, 5))
	if err != nil {
		return false, schema.Explain(err)
	}
	defer func() {
		if released := conn.Release(ctx, err); !errors.As(err, new(*handlerError)) {
			err = released
		}
	}()
	tx, err := conn.BeginTx(ctx, pgx.TxOptions{IsoLevel: pgx.ReadCommitted})
	if err != nil {
		return false, err
	}
	defer func() { _ = tx.Rollback(context.WithoutCancel(ctx)) }()

	c, err := i.claim(ctx, tx)
	switch {
	case err != nil:
		return false, err
	case !c.registered:
		return true, i.register(ctx, tx, c)
	case !i.active:
		return false, nil
	}
	conn.Allow(max(i.lease, claimPatience))
	conn.OnHangUp(func() {
		i.logger.WarnContext(ctx, "a batch was idle or cut off for longer than the lease; cancelling its handler")
		expire()
	})

	p := progress{reached: c.checkpoint}
	if c.open {
		if err := c.admits(c.checkpoint); err != nil {
			return false, err
		}
		if p, err = i.handleEvents(ctx, tx, c); err != nil {
			return false, err
		}
	}
	if err := i.commit(ctx, tx, p); err != nil {
		return false, err
	}
	if i.checkpoint = p.reached; p.parked != nil {
		i.putOff = nil
		i.logger.WarnContext(ctx, "the handler parked an event", "position", p.reached, "error", p.parked)
	}
	if p.more {
		i.limit = max(p.handled, 1)
	}
	i.limit += min(i.limit, i.batchSize-i.limit)
	return p.more, nil
}

// progress is how far a batch has come.
type progress struct {
	handled int
	last    dcb.Recorded
	reached dcb.Position
	more    bool
	// parked is the reason, if the batch ends with an event that is parked.
	parked error
}

func (i *instance) handleEvents(ctx context.Context, tx pgx.Tx, c claim) (progress, error) {
	p, start := progress{reached: max(c.checkpoint, c.head)}, time.Time{}
	// Forgets what the connection's earlier users did.
	gate.Taken(tx.Conn())
	events := i.log.WithTx(tx).Read(ctx, i.query, dcb.After(c.checkpoint), dcb.Before(c.head+1), dcb.Limit(i.limit))
	for event, err := range events {
		if err != nil {
			return p, err
		}
		if p.handled == 0 {
			// A slow read is no reason to make the batch small, and so repeat that read more often.
			start = time.Now()
		}
		if failed := i.putOff; failed != nil && failed.event.ID == event.ID {
			if failed.parks {
				p.reached, p.more, p.parked = event.Position, true, failed.cause
				return p, i.park(ctx, tx, failed)
			}
			if p.handled == 0 {
				i.putOff = nil
				return p, &handlerError{event: event, cause: failed.cause}
			}
			p.reached, p.more = p.last.Position, true
			break
		}
		if err := i.call(ctx, tx, event); err != nil {
			return p, blame(ctx, tx, &handlerError{event: event, earlier: p.handled, cause: err})
		}
		p.handled, p.last = p.handled+1, event
		// With the gate, the next event could wait for a row whose holder waits for the gate.
		if gate.Taken(tx.Conn()) || p.handled == i.limit || time.Since(start) > min(batchTime, i.lease/4) {
			p.reached, p.more = event.Position, true
			break
		}
	}
	return p, nil
}

// commit stores the checkpoint, and renews the lease.
func (i *instance) commit(ctx context.Context, tx pgx.Tx, p progress) error {
	_, err := tx.Exec(ctx, `
		UPDATE `+i.table+` SET position = $3, failure = NULL,
		                       instance = $2, lease_until = statement_timestamp() + $4::bigint * interval '1 ms'
		WHERE name = $1`, i.name, i.id, int64(p.reached), i.lease.Milliseconds())
	if err == nil {
		err = tx.Commit(ctx)
	}
	switch {
	case p.handled == 0:
	case leftIdle(err):
		return &handlerError{event: p.last, earlier: p.handled - 1, cause: tooSlow(err)}
	case sqlstate.Is(err, sqlstate.ClassIntegrity, sqlstate.ClassRaised):
		// A deferred constraint, which any of the events may have broken.
		return &handlerError{event: p.last, earlier: p.handled / 2, unsure: true, cause: err}
	}
	return schema.Explain(err)
}
