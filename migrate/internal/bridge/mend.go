package bridge

import (
	"context"
	"fmt"

	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/migrate/internal/source"
)

// Mend brings a bridge up to date with the table and the mapping, and opens it again after a rollback. It takes in
// the rows that the triggers missed, tries again those that were set aside, and accepts that others have changed
// or gone.
func (b *Bridge) Mend(ctx context.Context) error {
	if err := b.checkFit(ctx); err != nil {
		return err
	}
	firstVersion := b.State.FirstVersion
	if b.Source.FirstVersion != nil {
		firstVersion = *b.Source.FirstVersion
	}
	err := b.open(ctx, fmt.Sprint(firstVersion), func() error {
		if b.State.Switch == "" {
			if err := b.run(ctx, "prepare"); err != nil {
				return err
			}
		}
		return b.sweep(ctx)
	})
	if err == nil {
		err = b.Drain(ctx)
	}
	if err == nil {
		_, err = b.accept(ctx)
	}
	return err
}

// checkFit refuses a corrected mapping under which history would be absorbed once more, as other events.
func (b *Bridge) checkFit(ctx context.Context) error {
	was, same := b.State.Mapping, true
	for _, field := range []source.Field{source.FieldStream, source.FieldVersion, source.FieldType} {
		same = same && was.Fields[field] == b.Source.Fields[field]
	}
	if same {
		return nil
	}
	b.Progress("comparing", 0, 0)
	var fitting, possible int64
	if err := b.Conn.QueryRow(ctx, b.definition().Body("fits")).Scan(&fitting, &possible); err != nil {
		return fmt.Errorf("try the new mapping: %w", err)
	}
	if 2*fitting < possible {
		b.Found.Problem("mapping_changed", fmt.Sprintf("under the new mapping only %d of %d rows have the stream, "+
			"version and type of an event in the log", fitting, possible),
			"give expressions that yield what the old ones did, or roll back and bridge into a new --schema")
	}
	return b.Found.Refusal()
}

// sweep notes the rows that the log lacks. If the mapping fails on one, it notes all, and absorbing finds which.
func (b *Bridge) sweep(ctx context.Context) error {
	b.Progress("looking for missed rows", 0, 0)
	err := b.run(ctx, "sweep")
	if sqlstate.Is(err, sqlstate.ClassData, sqlstate.ClassRaised, sqlstate.ClassLimit) {
		err = b.run(ctx, "sweep_all")
	}
	if err != nil {
		return fmt.Errorf("look for missed rows: %w", err)
	}
	return nil
}

// Drain absorbs until a batch is not full. Within a transaction, the caller has the gate.
func (b *Bridge) Drain(ctx context.Context) error {
	for more := true; more; {
		b.Progress("absorbing", 0, 0)
		if err := b.Conn.QueryRow(ctx, `SELECT `+b.Log.Qualify("absorb()")).Scan(&more); err != nil {
			return fmt.Errorf("absorb the backlog: %w", err)
		}
	}
	return nil
}
