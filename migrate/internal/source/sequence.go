package source

import (
	"context"
	"fmt"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// PositionSequences selects the sequences behind the position: its column's; for an expression or a view,
// all that feed the tables; those that the preset names; and, for a column without one, any that is named after it.
func (src *Source) PositionSequences() string {
	which, namesakes := fmt.Sprint(src.Has(FieldPosition)), []string(nil)
	if c := src.ColumnOf(FieldPosition); c != nil && src.IsTable {
		if which = fmt.Sprint("attnum = ", c.Number); !c.Serial {
			namesakes = []string{src.Name + "_seq", src.Name + "_sequence", src.Name + "_" + c.Name + "_seq"}
		}
	}
	return pg.Render(templates, "position_sequences", struct{ Fed, Which, Named, Namesakes string }{
		src.Sequences(), which, src.Beside(presetNamed(src.Preset).sequences), src.Beside(namesakes),
	})
}

// SuppliedPosition returns the position's column if the application fills it, and may rely on the number.
// The systems that a preset knows to draw it from a sequence do not.
func (src *Source) SuppliedPosition() *catalog.Column {
	if c := src.ColumnOf(FieldPosition); c != nil && c.Fallback == "" && presetNamed(src.Preset).sequences == nil {
		return c
	}
	return nil
}

// PositionFloor is the highest position that anyone may have seen: in the log, in rows left out, or from the sequence.
func (src *Source) PositionFloor(ctx context.Context, conn *pg.Conn, log pg.Log) (floor int64, err error) {
	err = conn.QueryRow(ctx, pg.Render(templates, "position_floor", struct {
		*Source
		Log      pg.Log
		Position *catalog.Column
		Last     int64
	}{src, log, src.ColumnOf(FieldPosition), LastPosition})).Scan(&floor)
	return floor, err
}

// AdvanceSequences makes the table's next position lie above one. It warns if it finds nothing to advance.
func (src *Source) AdvanceSequences(ctx context.Context, conn *pg.Conn, found *finding.List, above int64) error {
	statements, err := conn.Texts(ctx, pg.Render(templates, "advance_sequences", struct {
		*Source
		Above int64
	}{src, above}))
	if err != nil || !src.Has(FieldPosition) && len(statements) == 0 {
		return err
	}
	if len(statements) > 0 {
		return conn.Run(ctx, strings.Join(statements, ";"))
	}
	remedy := fmt.Sprintf("before the old code writes again, make sure that its next number is above %d", above)
	free, err := conn.Texts(ctx, pg.Render(templates, "used_sequences", src))
	if len(free) > 0 {
		remedy += "; if it draws from " + strings.Join(free, " or ") + ", advance that with setval"
	}
	found.Warn("unknown_sequence", "the database does not show where the numbers in "+src.Fields[FieldPosition]+
		" come from, so no sequence was advanced past the log's positions", remedy)
	return err
}
