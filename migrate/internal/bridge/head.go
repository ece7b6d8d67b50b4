package bridge

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/heads"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

// planHeads works out how an event advances its stream's head, if old code keeps one in another table.
func (w *writing) planHeads(ctx context.Context, conn *pg.Conn, src *source.Source) error {
	src, err := src.WithPresetHeads(ctx, conn)
	if err != nil {
		return err
	}
	h, doubt, err := heads.Find(ctx, conn, src)
	if doubt != nil {
		w.Refusal, w.Remedy = doubt.Message, doubt.Remedy
	}
	if h == nil {
		return err
	}
	if lacking := h.Key.From().Where(w.leavesOut); len(lacking) > 0 {
		w.Refusal = "a stream's head in " + h.Origin + " is found by " + strings.Join(lacking.Quoted(), ", ") +
			", which no field of an event gives"
		w.Remedy = "give " + fillFlags("", lacking)
		return nil
	}
	w.Heads = h
	for _, c := range h.Columns {
		if sql := w.newHeadValue(src, c); sql != "" {
			w.NewHead = append(w.NewHead, source.Value{Column: c, SQL: sql})
		}
	}
	return nil
}

// newHeadValue is SQL for a column of a stream's first head, or "" to leave it to the table.
func (w *writing) newHeadValue(src *source.Source, c *catalog.Column) string {
	h := w.Heads
	if i := slices.IndexFunc(h.Key, func(p heads.Part) bool { return p.Quoted == c.Quoted }); i >= 0 {
		return h.Key[i].SQL
	}
	fill, filled := src.HeadsFill[c.Name]
	switch ours := heads.Shared(src, c); {
	case c.Generated || c.Identity:
		return ""
	case c == h.Counter:
		return fmt.Sprint("$2 + ", h.Ahead)
	case c == h.Position:
		return "tributary_position"
	case filled:
		return source.FillSQL(fill, c)
	case ours != nil && !w.leavesOut(ours):
		return heads.Row + "." + ours.Quoted + "::text::" + c.Type
	case c.Kind == catalog.Time && c.NotNull && c.Fallback == "":
		return "now()"
	}
	return ""
}

func (w *writing) warnOfHeads(found *finding.List) {
	h := w.Heads
	if h == nil {
		return
	}
	found.Warn("heads", "on a bridge, Go's appends advance "+h.Origin+", as old code's do: "+h.Evidence,
		"nothing, unless that is no table of stream heads: then give --heads none")
	if unfilled := needValues(h.Columns, w.NewHead); len(unfilled) > 0 {
		found.Warn("unfilled", "on a bridge, Go cannot begin a stream while nothing gives a value to "+
			strings.Join(unfilled.Quoted(), ", ")+" in "+h.Origin,
			"unless a trigger does, give "+fillFlags(h.Origin+".", unfilled))
	}
}
