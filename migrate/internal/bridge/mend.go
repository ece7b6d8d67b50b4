package bridge

import (
	"context"
	"fmt"

	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

// checkFit refuses a corrected mapping under which history would be absorbed once more, as other events.
func (b *Bridge) checkFit(ctx context.Context) error {
	was, same := b.member.Mapping, true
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

// sweep lists the rows that the log lacks as its history, by time if they are to be merged with another table's.
// If the mapping fails on one, it lists all, and absorbing finds which.
func (b *Bridge) sweep(ctx context.Context, merged bool) error {
	b.Progress("looking for missing rows", 0, 0)
	d := struct {
		definition
		Merged, Sound bool
	}{definition: b.definition(), Merged: merged}
	err := b.Conn.QueryRow(ctx, d.Body("sound")).Scan(&d.Sound)
	if err == nil {
		err = b.Conn.Run(ctx, `DELETE FROM `+b.Log.Qualify("history")+` WHERE `+d.Mine())
	}
	if err == nil {
		err = b.Pace.Whole(ctx, b.Conn, func() error { return b.Conn.Run(ctx, pg.Render(templates, "sweep", d)) })
	}
	if sqlstate.Is(err, sqlstate.ClassData, sqlstate.ClassRaised, sqlstate.ClassLimit) {
		err = b.run(ctx, "sweep_all")
	}
	if err != nil {
		return fmt.Errorf("look for the rows of %s that the log lacks: %w", b.Source.Origin, err)
	}
	return nil
}

// A batch of history holds the gate, so it is small while Go is at work.
const closedBatch, openBatch = 2000, 500

// absorbHistory goes on until a batch is not full.
func (b *Bridge) absorbHistory(ctx context.Context) error {
	var done, total int64
	if err := b.Conn.QueryRow(ctx, `SELECT count(*) FROM `+b.Log.Qualify("history")).Scan(&total); err != nil {
		return err
	}
	size, pace := min(b.Pace.BatchSize, closedBatch), b.Pace.Start(b.Conn)
	if b.State.Switch != "" {
		size = min(size, openBatch)
	}
	const next = `SELECT taken, up_to::text FROM %s.absorb_history($1::text::timestamptz, $2)`
	for since, taken := "-infinity", size; total > 0 && taken == size; {
		b.Progress("copying", done, total)
		if err := b.Conn.QueryRow(ctx, fmt.Sprintf(next, b.Log), since, size).Scan(&taken, &since); err != nil {
			return fmt.Errorf("absorb the missing rows: %w", err)
		}
		done += int64(taken)
		if err := pace(ctx, taken); err != nil {
			return err
		}
	}
	return nil
}

// Drain absorbs until a batch is not full. Within a transaction, the caller has the gate.
func (b *Bridge) Drain(ctx context.Context) error { return Drain(ctx, b.Env) }

// absorbBatch is the number of writes that the SQL function absorb takes.
const absorbBatch = 2000

// Drain is that for a caller that has no Bridge. It keeps to the rate only for the backlog that it finds,
// or faster writers would never let it end.
func Drain(ctx context.Context, env job.Env) error {
	var slowly int64
	if env.Conn.Brake().Rate > 0 {
		if err := env.Conn.QueryRow(ctx, `SELECT count(*) FROM `+env.Log.Qualify("queue")).Scan(&slowly); err != nil {
			return fmt.Errorf("count the backlog: %w", err)
		}
	}
	for pace := env.Pace.Start(env.Conn); ; slowly -= absorbBatch {
		env.Progress("absorbing", 0, 0)
		var more bool
		if err := env.Conn.QueryRow(ctx, `SELECT `+env.Log.Qualify("absorb()")).Scan(&more); err != nil {
			return fmt.Errorf("absorb the backlog: %w", err)
		}
		if !more {
			return nil
		}
		if slowly > absorbBatch {
			if err := pace(ctx, absorbBatch); err != nil {
				return err
			}
		}
	}
}
