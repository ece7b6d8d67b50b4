package consumer

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/internal/sqlstate"
)

// Test for these with [errors.Is].
var (
	// ErrNotFound means that no consumer has the name.
	ErrNotFound = errors.New("there is no such consumer")
	// ErrNotFailing means that [Skip] has changed nothing, because the handler is not failing on that event.
	ErrNotFailing = errors.New("nothing was skipped")
	// ErrDeleted ends a [Run] whose consumer has been deleted.
	ErrDeleted = errors.New("it has been deleted; another Run would begin it anew, from StartAfter")
)

// Skip moves a consumer past the one event that its handler is failing on, and returns the record that it leaves.
// at is that event's position, as in [Status.FailingAt], so that a repeat cannot skip another; 0 takes whichever it is.
// A running consumer goes on after its pause. Skip fails with [ErrNotFailing], and as [Delete] does.
func Skip(ctx context.Context, pool *pgxpool.Pool, log *dcb.Store, name string, at dcb.Position) (Parked, error) {
	var record Parked
	err := operate(ctx, pool, log, "skip an event of", name, func(tx pgx.Tx, r row) error {
		failing := failingAt(r.failure, r.checkpoint)
		switch {
		case failing == 0 && r.failure != "":
			return fmt.Errorf("%w: its failure is not its handler's on an event: %s", ErrNotFailing, r.failure)
		case failing == 0:
			return fmt.Errorf("%w: it is at position %d, and has not failed on the next event",
				ErrNotFailing, r.checkpoint)
		case at != 0 && at != failing:
			return fmt.Errorf("%w: it is failing at position %d, not %d; look at that event first",
				ErrNotFailing, failing, at)
		}
		// A failure is stored only for the first event after the checkpoint that matches, so no other is passed.
		err := move(ctx, tx, log, name, r.checkpoint, failing)
		if err == nil {
			rows, _ := tx.Query(ctx, `INSERT INTO `+qualify(log, "parked")+` (consumer, position, reason, skipped_by)
				VALUES ($1, $2, $3, session_user) RETURNING `+parkedColumns, name, int64(failing), r.failure)
			record, err = pgx.CollectOneRow(rows, scanParked)
		}
		return schema.Explain(err)
	})
	if err != nil {
		return Parked{}, err
	}
	return record, nil
}

// Reset sets a consumer's checkpoint, so that it is given the events after that position, parked ones included.
// Their records go. A running consumer goes on from there within a second, or after its pause.
//
// prepare may be nil. It runs in the same transaction, between two batches, and is the place to empty the read model.
// If it fails, nothing changes. Reset also fails with [dcb.ErrInvalid] for a position that the log has not reached,
// and as [Delete] does.
func Reset(
	ctx context.Context, pool *pgxpool.Pool, log *dcb.Store, name string, after dcb.Position,
	prepare func(ctx context.Context, tx pgx.Tx) error,
) error {
	return operate(ctx, pool, log, "reset", name, func(tx pgx.Tx, _ row) error {
		var end dcb.Position
		if err := tx.QueryRow(ctx, `SELECT taken FROM `+qualify(log, "log_end(0)")).Scan(&end); err != nil {
			return schema.Explain(err)
		}
		if after < 0 || after > end {
			return fmt.Errorf("%w: the log has no position %d; give one from 0 to %d", dcb.ErrInvalid, after, end)
		}
		if err := move(ctx, tx, log, name, after, after); err != nil || prepare == nil {
			return schema.Explain(err)
		}
		return prepare(ctx, &guarded{Tx: tx})
	})
}

// move sets the checkpoint, and drops the records above kept. It also lifts a stored refusal.
func move(ctx context.Context, tx pgx.Tx, log *dcb.Store, name string, kept, checkpoint dcb.Position) error {
	_, err := tx.Exec(ctx, `
		WITH dropped AS (DELETE FROM `+qualify(log, "parked")+` WHERE consumer = $1 AND position > $2)
		UPDATE `+tableOf(log)+` SET position = $3, failure = NULL,
		       lease_until = coalesce(nullif(lease_until, 'infinity'), '-infinity')
		WHERE name = $1`, name, int64(kept), int64(checkpoint))
	return err
}

// Delete removes a consumer, with its records. Each [Run] of it handles nothing more, and returns [ErrDeleted].
//
// It waits up to 30 seconds for a batch in progress. It fails with [ErrNotFound], with [dcb.ErrInvalid] for a bad
// argument, or with the database's error.
func Delete(ctx context.Context, pool *pgxpool.Pool, log *dcb.Store, name string) error {
	return operate(ctx, pool, log, "delete", name, func(tx pgx.Tx, _ row) error {
		_, err := tx.Exec(ctx, `
			WITH records AS (DELETE FROM `+qualify(log, "parked")+` WHERE consumer = $1),
			     checkpoint AS (DELETE FROM `+tableOf(log)+` WHERE name = $1)
			INSERT INTO `+qualify(log, "deleted_consumers")+` AS d (name) VALUES ($1)
			ON CONFLICT (name) DO UPDATE SET times = d.times + 1`, name)
		return schema.Explain(err)
	})
}

// operate changes a consumer between two of its batches, by holding the lock that they take.
func operate(
	ctx context.Context, pool *pgxpool.Pool, log *dcb.Store, verb, name string, change func(pgx.Tx, row) error,
) error {
	if err := check(pool, log, name); err != nil {
		return err
	}
	err := pgx.BeginTxFunc(ctx, pool, pgx.TxOptions{IsoLevel: pgx.ReadCommitted}, func(tx pgx.Tx) error {
		// An operator that freezes must not stop the consumer for good.
		_, err := tx.Exec(ctx, `SET LOCAL lock_timeout = '30s'; SET LOCAL idle_in_transaction_session_timeout = '30s';`+
			lockTable(tableOf(log)))
		if err != nil {
			return schema.Explain(err)
		}
		r, err := readRow(ctx, tx, log, name, ` FOR UPDATE`)
		switch {
		case sqlstate.Is(err, sqlstate.LockTimeout):
			return fmt.Errorf("its batch has not ended in 30 seconds; try again, or stop its process: %w", err)
		case err != nil:
			return err
		}
		return change(tx, r)
	})
	if sqlstate.Is(err, sqlstate.NoPrivilege) {
		err = fmt.Errorf("%w; use the log's owner, or the grants in docs/consumers.md", err)
	}
	if err != nil {
		return fmt.Errorf("%s consumer %q: %w", verb, name, err)
	}
	return nil
}

// row is what is stored of a consumer.
type row struct {
	checkpoint dcb.Position
	failure    string
	// refused marks a start that register has refused. Its checkpoint has not been reached.
	refused bool
}

func readRow(ctx context.Context, db schema.Querier, log *dcb.Store, name, lock string) (r row, _ error) {
	err := db.QueryRow(ctx, `
		SELECT position, coalesce(failure, ''), lease_until = 'infinity' FROM `+tableOf(log)+` WHERE name = $1`+lock,
		name).Scan(&r.checkpoint, &r.failure, &r.refused)
	if errors.Is(err, pgx.ErrNoRows) {
		return r, fmt.Errorf("%w; backfill consumer list shows the names", ErrNotFound)
	}
	return r, schema.Explain(err)
}
