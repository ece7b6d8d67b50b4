package bridge

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/source"
)

// Keep precedes a copy into a log that has been bridged and is closed. Readers have seen its events, so the copy
// must not make them follow rows that have changed or gone. With stop, it fails once if there are such rows.
func (b *Bridge) Keep(ctx context.Context, stop bool) error {
	if err := b.run(ctx, "prepare"); err != nil {
		return err
	}
	changed, err := b.accept(ctx)
	if err != nil || !stop {
		return err
	}
	return stopFor(changed)
}

func stopFor(changed int64) error {
	if changed == 0 {
		return nil
	}
	return fmt.Errorf("%w: %d rows had been updated or deleted, which is refused after cutover, so nothing was "+
		"switched; the same command now goes ahead", finding.ErrDiffers, changed)
}

// accept records the rows that have changed or gone, so that comparisons allow for them, and returns their number.
func (b *Bridge) accept(ctx context.Context) (rows int64, err error) {
	b.Progress("comparing", 0, 0)
	accepted := finding.Finding{
		Code:    "accepted",
		Message: "rows have changed or gone since the log took them; it keeps the events as they were",
		Remedy:  "nothing, if that was meant: status and verify now allow for these",
	}
	err = b.Conn.Transaction(ctx, pgx.ReadCommitted, func() (err error) {
		if err := b.run(ctx, "differences"); err != nil {
			return err
		}
		if err := b.Conn.QueryRow(ctx, `SELECT count(*) FROM tributary_differences`).Scan(&accepted.Rows); err != nil {
			return err
		}
		accepted.Examples, err = source.Examples(ctx, b.Conn, b.definition().Body("accepted"), "position", examples)
		if err != nil {
			return err
		}
		return b.run(ctx, "accept")
	})
	if err != nil {
		return 0, fmt.Errorf("compare %s with the log: %w", b.Source.Origin, err)
	}
	if accepted.Rows > 0 {
		b.Found.SetWarning(accepted)
	}
	if err := b.State.Change(ctx, b.Env, b.definition().Body("recount")); err != nil {
		return 0, err
	}
	return accepted.Rows, b.warnOfDeletedEnds(ctx)
}

func (b *Bridge) warnOfDeletedEnds(ctx context.Context) error {
	f, err := listed(ctx, b.Env, b.definition().Body("deleted_ends"), "position", finding.Finding{
		Code: "deleted_ends",
		Message: "streams end in events whose rows have gone, and old code cannot use those versions again: " +
			"on a bridge its row is set aside, and after a cutover its insert fails",
		Remedy: "nothing, if those streams are finished; else put the rows back, and run backfill bridge",
	})
	if f.Rows > 0 {
		b.Found.SetWarning(f)
	}
	return err
}
