package bridge

import (
	"context"
	"fmt"

	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

// What stands in the way of a table that is to share a log with others.

// CheckPrefix reports it if a table that is to join would claim streams that the log has.
func (b *Bridge) CheckPrefix(ctx context.Context) error {
	taken, err := b.Conn.Texts(ctx, b.definition().Body("prefix_in_use"))
	if len(taken) > 0 {
		b.Found.Problem("prefix_in_use", fmt.Sprintf("its stream ids would begin with %q, as the log's stream %q does",
			b.Source.Prefix, taken[0]), "give it another --prefix")
	}
	return err
}

// CheckIDs reports the rows of a joining table that have the ids of some others, given as subqueries.
// They would be set aside, and leave holes in their streams.
func (b *Bridge) CheckIDs(ctx context.Context, others []string) error {
	if len(others) == 0 || !b.Source.Has(source.FieldID) {
		return nil
	}
	query := pg.Render(templates, "shared_ids", struct {
		Source *source.Source
		Others []string
	}{b.Source, others})
	f, err := listed(ctx, b.Env, query, "position, stream, version", finding.Finding{
		Code: "duplicate_id", Message: "rows have the same id as another table's, and an id names one event",
		Remedy: "give --map id=NULL, which derives ids and keeps the column in extra",
	})
	if f.Rows > 0 {
		b.Found.SetProblem(f)
	}
	return err
}
