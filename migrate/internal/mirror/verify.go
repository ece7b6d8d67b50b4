package mirror

import (
	"context"
	"fmt"
	"math"

	"github.com/jackc/pgx/v5"

	"github.com/tributary/tributary/migrate/internal/finding"
)

// A range has verifyChunk events, and is compared in so many parts at once as the server has workers for.
const verifyChunk, verifyParts = 50_000, 4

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
		err = w.compareIndex(ctx)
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
	return w.step(ctx, w.where("true", "true").braked(w.Conn.Brake()))
}

// where is the rows and the events that meet two conditions.
func (w walk) where(rows, events string) scope {
	rows = `(SELECT * FROM ` + w.Source.Rows() + ` source WHERE ` + rows + `)`
	return scope{Rows: w.inStreams(rows), Events: w.events(events)}
}

func (w walk) step(ctx context.Context, sc scope) error {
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
	size, pace := verifyChunk, w.Pace.Start(w.Conn)
	if w.Conn.Brake().Rate > 0 {
		size = min(size, w.Pace.BatchSize)
	}
	for after := int64(start); ; {
		w.Progress("verifying", w.Rows, w.State.Total)
		var end *int64
		if err := w.Conn.QueryRow(ctx, fmt.Sprintf(nth, w.events(above(after)), size-1)).Scan(&end); err != nil {
			return err
		}
		if end == nil {
			// The table may have any number of rows that the log lacks.
			rest := fmt.Sprintf("%s AND position <= %d OR position IS NULL", above(after), w.lastRow)
			err := w.step(ctx, w.where(rest, above(after)).braked(w.Conn.Brake()))
			w.Progress("verifying", w.Rows, w.Rows)
			return err
		}
		if err := w.step(ctx, w.between(after, *end)); err != nil {
			return err
		}
		if err := pace(ctx, size); err != nil {
			return err
		}
		after = *end
	}
}

// between is the positions above one, and up to another.
func (w walk) between(after, last int64) scope {
	span := func(after, last int64) scope {
		within := fmt.Sprintf("%s AND position <= %d", above(after), last)
		return w.where(within, within)
	}
	sc, from := span(after, last), max(after, 0)
	if last < from || last-from < verifyChunk {
		return sc
	}
	for n := range int64(verifyParts - 1) {
		cut := from + (last-from)/verifyParts*(n+1)
		sc.parts, after = append(sc.parts, span(after, cut)), cut
	}
	sc.parts = append(sc.parts, span(after, last))
	return sc
}

// start is before every position, even those that no event can have.
const start = math.MinInt64

func above(position int64) string {
	if position == start {
		return "true"
	}
	return fmt.Sprint("position > ", position)
}
