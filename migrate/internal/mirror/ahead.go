package mirror

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// copyTwoAtOnce does the bulk of a large first copy on two connections, if a second comes. The second takes the batch
// after the first's, and commits after it, so the checkpoint still tells all after a kill. Without their unique
// indexes, neither can wait for the other. A join is left out, since it is a view that only this session has.
func (c Copier) copyTwoAtOnce(ctx context.Context, from string) error {
	if !c.State.Unindexed || !c.Source.IsTable || c.Pace.MaxRate > 0 || c.Conn.InTransaction() {
		return nil
	}
	second, err := c.Conn.Another(ctx)
	if err != nil {
		return ctx.Err()
	}
	defer second.Close(context.WithoutCancel(ctx))
	if err := c.Source.UseZone(ctx, second); err != nil {
		return err
	}
	const nth = `SELECT (SELECT target FROM %s r WHERE target > %d ORDER BY target OFFSET %d LIMIT 1)`
	for {
		var middle *int64
		err := c.Conn.QueryRow(ctx, fmt.Sprintf(nth, from, c.State.Checkpoint, c.Pace.BatchSize-1)).Scan(&middle)
		if err != nil || middle == nil {
			return err
		}
		c.Progress("copying", c.State.Copied, c.State.Total)
		if err := c.copyTwo(ctx, second, from, *middle); err != nil {
			return err
		}
		if err := c.Pace.Yield(ctx); err != nil {
			return err
		}
	}
}

// copyTwo copies up to the middle on the first connection, and a batch from there on the second.
func (c Copier) copyTwo(ctx context.Context, second *pg.Conn, from string, middle int64) error {
	const between = `(SELECT * FROM %s r WHERE target > %d AND target <= %d)`
	ahead := c.sql()
	ahead.Ahead = true
	var st State
	err := second.Transaction(ctx, pgx.ReadCommitted, func() error {
		// It may have long to wait for the first, but must not outlive a client that has vanished.
		if err := second.Run(ctx, `SET LOCAL idle_in_transaction_session_timeout = '10min'`); err != nil {
			return err
		}
		var size, last int64
		insert, inserted := ahead.insert(c.batch(from, middle), c.Checks), make(chan error, 1)
		go func() { inserted <- second.QueryRow(ctx, insert).Scan(&size, &last) }()
		_, _, err := c.insert(ctx, fmt.Sprintf(between, from, c.State.Checkpoint, middle))
		if err := cmp.Or(err, <-inserted); err != nil {
			return err
		}
		st = *c.State
		err = second.QueryRow(ctx, onLog("advance", c.Log), st.Checkpoint, size, last).
			Scan(&st.Checkpoint, &st.Copied, &st.Total)
		if errors.Is(err, pgx.ErrNoRows) {
			return fmt.Errorf("%w: another backfill has taken over; watch it with backfill status", finding.ErrBusy)
		}
		return err
	})
	if err == nil {
		*c.State = st
	}
	return err
}
