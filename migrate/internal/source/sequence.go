package source

import (
	"context"
	"fmt"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// PositionSequences selects the sequences behind the position: its column's; for an expression or a view,
// all that feed the tables; and those that the preset names.
func (src *Source) PositionSequences() string {
	which := fmt.Sprint(src.Has(FieldPosition))
	if c := src.ColumnOf(FieldPosition); c != nil && src.IsTable {
		which = fmt.Sprint("attnum = ", c.Number)
	}
	return pg.Render(templates, "position_sequences", struct{ Fed, Which, Named string }{
		src.Sequences(), which, src.Beside(presetNamed(src.Preset).sequences),
	})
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

// AdvanceSequences makes the table's next position lie above one.
func (src *Source) AdvanceSequences(ctx context.Context, conn *pg.Conn, above int64) error {
	return conn.RunEach(ctx, pg.Render(templates, "advance_sequences", struct {
		*Source
		Above int64
	}{src, above}))
}
