package view

import (
	"context"
	"fmt"

	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// addition is something that the view has and the kept table has not, which decides what old SQL stores or reads.
// One with no Thing stands for all the lesser differences, and its Remedy is the SQL that carries them over.
type addition struct{ Thing, Remedy string }

// ConfirmRemoval reports what has been done to the view since the cutover, and would go with it.
func (v View) ConfirmRemoval(ctx context.Context) error {
	changed, err := ChangedType(ctx, v.Env)
	if err != nil {
		return err
	}
	if changed != "" {
		v.Found.Problem("type_changed", changed, UndoTypeChange)
	}
	additions, err := pg.Structs[addition](ctx, v.Conn, pg.Render(templates, "additions", struct {
		View
		Names []string
	}{v, v.Source.Columns.Names()}))
	if err != nil {
		return fmt.Errorf("compare the view %s with the kept table: %w", v.Source.Origin, err)
	}
	for _, a := range additions {
		if a.Thing != "" {
			v.Found.Problem("view_changed", fmt.Sprintf("the view %s has %s, which the kept table lacks",
				v.Source.Origin, a.Thing), a.Remedy)
			continue
		}
		v.Found.SetWarning(finding.Finding{
			Code:    "view_differs",
			Message: "the table keeps its own grants, comments and defaults, and the view's differ",
			Remedy:  "to have the view's, run this after the rollback: " + a.Remedy,
		})
	}
	return nil
}
