package mirror

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/migrate/internal/finding"
)

const verifyChunk = 50_000

// Verify compares every row with its event, in both directions, and writes nothing.
// Events appended since a cutover have no row to match.
func Verify(ctx context.Context, p Pair) (finding.Comparison, error) {
	t := tally{Pair: p}
	w := walk{tally: &t, lastRow: math.MaxInt64, lastEvent: math.MaxInt64, visit: t.compare}
	if p.State.CutOver {
		w.lastEvent = p.State.Floor
	}
	err := w.run(ctx)
	return t.Comparison, err
}

// walk visits the rows and the events, each up to a position. Where an index allows, it does so range by
// range, each in a snapshot of its own, so that none is held for long. Then it checks the tags table.
type walk struct {
	*tally
	lastRow, lastEvent int64
	visit              func(context.Context, scope) error
}

func (w walk) run(ctx context.Context) error {
	err := w.rows(ctx)
	if err == nil {
		err = w.Conn.Transaction(ctx, pgx.RepeatableRead, func() error { return w.compareIndex(ctx) })
	}
	if err != nil {
		return fmt.Errorf("verify %s: %w", w.Source.Origin, err)
	}
	return w.Source.Recheck(ctx, w.Conn)
}

func (w walk) rows(ctx context.Context) error {
	if w.Source.Ranged() {
		return w.eachRange(ctx)
	}
	w.Progress("verifying", 0, 0)
	return w.step(ctx, "true", "true")
}

// step visits the rows and the events that meet two conditions.
func (w walk) step(ctx context.Context, rows, events string) error {
	sc := scope{w.inStreams(`(SELECT * FROM ` + w.Source.Rows() + ` source WHERE ` + rows + `)`), w.events(events)}
	return w.Conn.Transaction(ctx, pgx.RepeatableRead, func() error {
		if err := w.visit(ctx, sc); err != nil {
			return err
		}
		// The visit has locked whatever has the table's name. No repair may commit if that is another table.
		return w.Source.Recheck(ctx, w.Conn)
	})
}

func (w walk) events(condition string) string {
	return fmt.Sprintf(`(SELECT * FROM %s.events WHERE %s AND position <= %d)`, w.Log, condition, w.lastEvent)
}

func (w walk) eachRange(ctx context.Context) error {
	const nth = `SELECT (SELECT position FROM %s e ORDER BY position OFFSET %d LIMIT 1)`
	for above := "true"; ; {
		w.Progress("verifying", w.Rows, w.State.Total)
		var end *int64
		if err := w.Conn.QueryRow(ctx, fmt.Sprintf(nth, w.events(above), verifyChunk-1)).Scan(&end); err != nil {
			return err
		}
		if end == nil {
			err := w.step(ctx, fmt.Sprintf("%s AND position <= %d OR position IS NULL", above, w.lastRow), above)
			w.Progress("verifying", w.Rows, w.Rows)
			return err
		}
		within := fmt.Sprintf("%s AND position <= %d", above, *end)
		if err := errors.Join(w.step(ctx, within, within), w.Pace.Yield(ctx)); err != nil {
			return err
		}
		above = fmt.Sprint("position > ", *end)
	}
}
