package bridge

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/migrate/internal/finding"
)

// Keep precedes a copy into a log that has been bridged and is closed. Readers have seen its events, so the copy
// must not rewrite those whose rows have changed or gone. With stop, it fails once if there are such rows.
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

// accept follows updated payloads, and records the rows that have otherwise changed or gone, so that comparisons allow
// for them. It returns the number of both.
func (b *Bridge) accept(ctx context.Context) (rows int64, err error) {
	accepted := finding.Finding{
		Code:    "accepted",
		Message: "rows have changed or gone since the log took them; it keeps the events as they were",
		Remedy:  "nothing, if that was meant: status and verify now allow for these",
	}
	var followable, followed int64
	err = b.compare(ctx, func() (err error) {
		if followable, err = b.listFollowable(ctx); err != nil || followable > 0 {
			return err
		}
		return b.allow(ctx, &accepted)
	})
	if err == nil && followable > 0 {
		if followed, err = b.followListed(ctx, followable); err == nil {
			err = b.compare(ctx, func() error { return b.allow(ctx, &accepted) })
		}
	}
	if err != nil {
		return 0, err
	}
	if accepted.Rows > 0 {
		b.Found.SetWarning(accepted)
	}
	if err := b.State.Change(ctx, b.Env, b.definition().Body("recount")); err != nil {
		return 0, err
	}
	return followed + accepted.Rows, b.warnOfDeletedEnds(ctx)
}

// compare runs work in a transaction that has the differences in a temporary table.
func (b *Bridge) compare(ctx context.Context, work func() error) error {
	b.Progress("comparing", 0, 0)
	d := b.definition()
	d.Brake = b.Conn.Brake()
	err := b.Conn.Transaction(ctx, pgx.ReadCommitted, func() error {
		if err := b.Conn.Run(ctx, d.Body("differences")); err != nil {
			return err
		}
		return work()
	})
	if err != nil {
		return fmt.Errorf("compare %s with the log: %w", b.Source.Origin, err)
	}
	return nil
}

func (b *Bridge) allow(ctx context.Context, accepted *finding.Finding) (err error) {
	if *accepted, err = listed(ctx, b.Env, b.definition().Body("accepted"), "position", *accepted); err != nil {
		return err
	}
	return b.run(ctx, "accept")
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
