package consumer

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/sqlstate"
)

// handlerError is a failure that the handler, not the database, is to blame for.
type handlerError struct {
	event dcb.Recorded
	// earlier is how many events of the batch to try again without it.
	earlier int
	cause   error
}

func (e *handlerError) Error() string {
	return fmt.Sprintf("the handler failed on the %q event at position %d: %v", e.event.Type, e.event.Position, e.cause)
}

func (e *handlerError) Unwrap() error { return e.cause }

// batchTime ends a batch of slow events early. It may hold the gate, and a failure repeats all of it.
const batchTime = 100 * time.Millisecond

// batch handles events up to head in one transaction, and reports whether more may be waiting.
// The lock on the consumer's row is what makes it exactly once. The lease only keeps the work in one place.
func (i *instance) batch(ctx context.Context, head dcb.Position) (more bool, err error) {
	if !i.registered {
		if err := i.register(ctx); err != nil {
			return false, err
		}
	}
	tx, err := i.pool.BeginTx(ctx, pgx.TxOptions{IsoLevel: pgx.ReadCommitted})
	if err != nil {
		return false, err
	}
	defer func() { _ = tx.Rollback(context.WithoutCancel(ctx)) }()

	checkpoint, err := i.claim(ctx, tx)
	if err != nil || !i.active {
		return false, err
	}
	var (
		handled int
		start   = time.Now()
		last    dcb.Recorded
	)
	for event, err := range i.log.WithTx(tx).Read(ctx, i.query, dcb.After(checkpoint), dcb.Before(head+1), dcb.Limit(i.limit)) {
		if err != nil {
			return false, err
		}
		err = i.handle(ctx, guarded{tx}, event)
		if pg := tx.Conn().PgConn(); err == nil && (pg.TxStatus() != 'T' || pg.IsBusy() || pg.IsClosed()) {
			err = errors.New("it left the transaction aborted, ended or busy; close its rows, and return the errors of its statements")
		}
		if err != nil {
			return false, blame(tx, &handlerError{event, handled, err})
		}
		handled, last = handled+1, event
		if more = handled == i.limit || time.Since(start) > min(batchTime, i.lease/4); more {
			break
		}
	}
	if more {
		head = last.Position
	}
	_, err = tx.Exec(ctx, `
		UPDATE `+i.table+` SET position = greatest(position, $2), instance = $3, lease_until = clock_timestamp() + $4::bigint * interval '1 ms',
		                       failure = CASE WHEN position >= $2 THEN failure END
		WHERE name = $1`, i.name, int64(head), i.id, i.lease.Milliseconds())
	if err == nil {
		err = tx.Commit(ctx)
	}
	if handled > 0 && sqlstate.Is(err, sqlstate.ClassIntegrity, sqlstate.ClassRaised, sqlstate.IdleTimeout) {
		// A deferred constraint, which any of the events may have broken; or a handler that took too long.
		return false, &handlerError{last, handled / 2, err}
	}
	return more, err
}

// blame spares the handler where the server went away under it. A timeout of its own also closes the connection.
func blame(tx pgx.Tx, failure *handlerError) error {
	timedOut := errors.Is(failure.cause, context.DeadlineExceeded) || errors.Is(failure.cause, context.Canceled)
	if tx.Conn().IsClosed() && sqlstate.Passing(failure.cause) && !timedOut {
		return failure.cause
	}
	return failure
}

// claim locks the consumer's row if this instance may be the active one, and returns the checkpoint.
func (i *instance) claim(ctx context.Context, tx pgx.Tx) (checkpoint dcb.Position, err error) {
	var (
		batch  pgx.Batch
		active bool
	)
	// A frozen instance must not keep the row locked for good.
	batch.Queue(fmt.Sprintf(`SET LOCAL idle_in_transaction_session_timeout = %d`, i.lease.Milliseconds()))
	batch.Queue(`SELECT position FROM `+i.table+` WHERE name = $1 AND (instance = $2 OR lease_until < clock_timestamp()) FOR UPDATE SKIP LOCKED`, i.name, i.id).
		Query(func(rows pgx.Rows) error {
			if active = rows.Next(); active {
				return rows.Scan(&checkpoint)
			}
			return rows.Err()
		})
	if err := tx.SendBatch(ctx, &batch).Close(); err != nil {
		return 0, err
	}
	if active != i.active {
		i.logger.InfoContext(ctx, "the instance changed its role", "active", active, "checkpoint", checkpoint)
	}
	i.active = active
	return checkpoint, nil
}

// register creates the consumer if it is new.
func (i *instance) register(ctx context.Context) error {
	_, err := i.pool.Exec(ctx, `
		INSERT INTO `+i.table+` (name, position) SELECT $1, $2 WHERE NOT EXISTS (SELECT FROM `+i.table+` WHERE name = $1) ON CONFLICT DO NOTHING`,
		i.name, int64(i.startAfter))
	i.registered = err == nil
	return err
}

// guarded keeps a handler from committing its writes without the checkpoint. Savepoints still work.
type guarded struct{ pgx.Tx }

var errNotYours = fmt.Errorf("%w: a handler must not end its transaction; return nil or an error instead", dcb.ErrInvalid)

func (guarded) Commit(context.Context) error   { return errNotYours }
func (guarded) Rollback(context.Context) error { return errNotYours }
