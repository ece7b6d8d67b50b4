package consumer

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/gate"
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
func (i *instance) batch(ctx context.Context) (more bool, err error) {
	conn, err := watchdog.Acquire(ctx, i.pool, claimPatience<<min(i.failures.silences, 5))
	if err != nil {
		return false, err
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
	if p.more {
		i.limit = p.handled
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
}

func (i *instance) handleEvents(ctx context.Context, tx pgx.Tx, c claim) (progress, error) {
	p, start := progress{reached: max(c.checkpoint, c.head)}, time.Now()
	// Forgets what the connection's earlier users did.
	gate.Taken(tx.Conn())
	events := i.log.WithTx(tx).Read(ctx, i.query, dcb.After(c.checkpoint), dcb.Before(c.head+1), dcb.Limit(i.limit))
	for event, err := range events {
		if err != nil {
			return p, err
		}
		err = i.handle(ctx, guarded{tx}, event)
		if pg := tx.Conn().PgConn(); err == nil && (pg.TxStatus() != 'T' || pg.IsBusy() || pg.IsClosed()) {
			err = errSpoiled
		}
		if err != nil {
			return p, blame(tx, &handlerError{event, p.handled, err})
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
		                       instance = $2, lease_until = clock_timestamp() + $4::bigint * interval '1 ms'
		WHERE name = $1`, i.name, i.id, int64(p.reached), i.lease.Milliseconds())
	if err == nil {
		err = tx.Commit(ctx)
	}
	switch {
	case p.handled == 0:
	case leftIdle(err):
		return &handlerError{p.last, p.handled / 2, tooSlow(err)}
	case sqlstate.Is(err, sqlstate.ClassIntegrity, sqlstate.ClassRaised):
		// A deferred constraint, which any of the events may have broken.
		return &handlerError{p.last, p.handled / 2, err}
	}
	return sqlstate.Explain(err)
}

// guarded keeps a handler from committing its writes without the checkpoint. Savepoints still work.
type guarded struct{ pgx.Tx }

var errNotYours = fmt.Errorf("%w: a handler must not end its transaction; return nil or an error instead",
	dcb.ErrInvalid)

func (guarded) Commit(context.Context) error   { return errNotYours }
func (guarded) Rollback(context.Context) error { return errNotYours }
