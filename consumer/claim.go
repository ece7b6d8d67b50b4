package consumer

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/dcb"
	"github.com/tributary/tributary/internal/schema"
	"github.com/tributary/tributary/internal/watchdog"
)

// mayWork picks the row of the consumer $1, if the instance $2 has the lease or may take it.
const mayWork = ` WHERE name = $1 AND (instance = $2 OR lease_until < statement_timestamp())`

// lockTable takes the lock that an UPDATE would. With Citus it also makes the commit two-phase, without which a
// checkpoint on a worker could commit and the handler's writes on the coordinator not.
func lockTable(table string) string { return `LOCK TABLE ` + table + ` IN ROW EXCLUSIVE MODE` }

// claim is what a batch begins from.
type claim struct {
	registered bool
	// checkpoint is known only to the active instance.
	checkpoint dcb.Position
	// These are from the SQL function log_end, which documents them.
	open        bool
	head, taken dcb.Position
	// start is the event at the position from StartAfter.
	start landmark
}

// claim locks the consumer's row if this instance may be the active one.
func (i *instance) claim(ctx context.Context, tx pgx.Tx) (c claim, err error) {
	var (
		batch     pgx.Batch
		active    bool
		deletions int64
	)
	// A frozen instance must not keep the row locked for good.
	batch.Queue(fmt.Sprintf(`SET LOCAL idle_in_transaction_session_timeout = %d`, i.lease.Milliseconds()))
	batch.Queue(lockTable(i.table))
	batch.Queue(`SELECT position FROM `+i.table+mayWork+` FOR UPDATE SKIP LOCKED`, i.name, i.id).
		Query(func(rows pgx.Rows) error {
			if active = rows.Next(); active {
				return rows.Scan(&c.checkpoint)
			}
			return rows.Err()
		})
	batch.Queue(`
		SELECT EXISTS (SELECT FROM `+i.table+` WHERE name = $1 AND lease_until < 'infinity'),
		       coalesce((SELECT times FROM `+i.qualify("deleted_consumers")+` WHERE name = $1), 0)`, i.name,
	).QueryRow(func(row pgx.Row) error { return row.Scan(&c.registered, &deletions) })
	batch.Queue(`SELECT open, head, taken, mark_id, mark_time FROM `+i.qualify("log_end($1)"), int64(i.startAfter)).
		QueryRow(func(row pgx.Row) error {
			return row.Scan(&c.open, &c.head, &c.taken, &c.start.id, &c.start.recorded)
		})
	if err := tx.SendBatch(ctx, &batch).Close(); err != nil {
		return c, schema.Explain(err)
	}
	if deletions > i.deletions {
		return c, ErrDeleted
	}
	if i.deletions = deletions; active {
		i.served = true
		i.noteCheckpoint(c.checkpoint)
	}
	if active != i.active {
		i.logger.InfoContext(ctx, "the instance changed its role", "active", active, "checkpoint", c.checkpoint)
	}
	if i.active = active; i.start == nil && c.registered && c.open {
		i.start = &c.start
	}
	return c, nil
}

// noteCheckpoint forgets the handler's failures if the consumer has been set back: its events get a fresh start.
func (i *instance) noteCheckpoint(checkpoint dcb.Position) {
	if checkpoint < i.checkpoint {
		i.putOff, i.failures = nil, failures{}
	}
	i.checkpoint = checkpoint
}

// admits refuses a checkpoint that this log has not given out. A copy of a legacy table may yet reach it.
func (c claim) admits(checkpoint dcb.Position) error {
	if c.open && checkpoint > c.taken {
		return fmt.Errorf("%w: it ends at position %d, before the checkpoint %d, and new events would be skipped; "+
			"correct StartAfter or the consumer's stored position, or rebuild under a new name",
			dcb.ErrHistoryChanged, c.head, checkpoint)
	}
	return nil
}

func (i *instance) qualify(object string) string { return qualify(i.log, object) }

// tryUpdate changes the consumer's row if that can be done soon, and no other instance has the lease.
// It reports whether it found another checkpoint than the one that this instance knows.
func (i *instance) tryUpdate(ctx context.Context, set string, args ...any) (moved bool) {
	ctx, cancel := context.WithTimeout(ctx, 2*claimPatience)
	defer cancel()
	if conn, err := watchdog.Acquire(ctx, i.pool, claimPatience); err == nil {
		var checkpoint dcb.Position
		err = conn.QueryRow(ctx, `UPDATE `+i.table+` SET `+set+mayWork+` RETURNING position`,
			append([]any{i.name, i.id}, args...)...).Scan(&checkpoint)
		moved = conn.Release(ctx, err) == nil && checkpoint != i.checkpoint
	}
	return moved
}
