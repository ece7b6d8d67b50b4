package source

import (
	"context"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// failingRows maps the rows one at a time, to find the first few on which that fails. It needs no right but to read.
// It only adds to a failure that is known, so if it fails itself it finds none.
func (s Survey) failingRows(ctx context.Context) (rows []finding.Row) {
	// Planned for each row, the search would take many times as long.
	const search = `SET LOCAL plan_cache_mode = force_generic_plan; DO `
	if s.Conn.Run(ctx, search+pg.Literal(s.Source.failingSQL())) == nil {
		_ = s.Conn.QueryRow(ctx, `SELECT current_setting('tributary.failing')::json`).Scan(&rows)
	}
	return rows
}

func (src *Source) failingSQL() string {
	const row = "(SELECT tributary_row.*)"
	var key catalog.Columns
	if len(src.Keys) > 0 {
		key = src.Keys[0].Columns
	}
	return pg.Render(templates, "failing", struct {
		*Source
		Selected, Any string
		Names         []Field
		Key           []string
		Limit         int
	}{
		src, src.Over(row, "true"), src.Project(row, "true"),
		[]Field{FieldStream, FieldVersion, FieldPosition}, key.Quoted(), examplesShown,
	})
}
