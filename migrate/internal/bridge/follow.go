package bridge

import (
	"context"
	"fmt"

	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/job"
)

// An application may erase a person in its table, so the log follows updated payloads: see
// migrations/functions/follow_rows.sql. This file does so for the updates that the triggers missed.

// listFollowable picks them from a comparison's differences, and returns their number.
func (b *Bridge) listFollowable(ctx context.Context) (int64, error) {
	// Then it is the mapping that has changed, and not the rows.
	if b.definition().Remapped() {
		return 0, nil
	}
	tag, err := b.Conn.Exec(ctx, b.definition().Body("followable"))
	if err == nil && tag.RowsAffected() == 0 {
		err = b.Conn.Run(ctx, `DROP TABLE tributary_followable`)
	}
	return tag.RowsAffected(), err
}

// followListed returns the number of events that it changed.
func (b *Bridge) followListed(ctx context.Context, listed int64) (followed int64, err error) {
	if err := b.Conn.Run(ctx, `CREATE INDEX ON tributary_followable (n); ANALYZE tributary_followable`); err != nil {
		return 0, err
	}
	for done := int64(0); done < listed; done += openBatch {
		b.Progress("following updates", done, listed)
		var n int64
		err := b.Locks.BehindGate(ctx, b.Log, func() error {
			return b.Conn.QueryRow(ctx, b.definition().Body("follow_batch"), done, done+openBatch).Scan(&n)
		})
		if err != nil {
			return followed, fmt.Errorf("follow the updated rows of %s: %w", b.Source.Origin, err)
		}
		followed += n
	}
	if followed > 0 {
		b.Found.SetWarning(finding.Finding{
			Code: "followed", Message: "rows have had their data or metadata updated, and their events now follow",
			Remedy: "nothing, if that was meant; " + b.Log.Qualify("redactions") + " has the positions", Rows: followed,
		})
	}
	return followed, b.Conn.Run(ctx, `DROP TABLE tributary_followable`)
}

// warnOfRetagged tells of the last week's updates that gave events new tags, which readers may have passed.
func warnOfRetagged(ctx context.Context, env job.Env) error {
	f, err := listed(ctx, env, definition{Log: env.Log}.Body("retagged"), "position", finding.Finding{
		Code: "retagged", Message: "in the last week, updates of their rows have given stored events new tags",
		Remedy: "nothing, if those are masks; else reset the consumers that query such tags, which do not go back",
	})
	if f.Rows > 0 {
		env.Found.SetWarning(f)
	}
	return err
}
