// Package fence is the switch after which the table keeps its name and its rows, and refuses writes.
package fence

import (
	"context"
	"embed"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/handover"
	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

//go:embed sql
var files embed.FS

var templates = pg.ParseTemplates(files)

const function = "refuse_legacy_write"

// Fence is a handover.Switch.
type Fence struct {
	job.Env
	Source *source.Source
}

// RowChecks has none: the rows stay where they are.
func (Fence) RowChecks() []source.Check { return nil }

// Prepare has nothing to do.
func (Fence) Prepare(context.Context) error { return nil }

// Confirm repeats Check.
func (f Fence) Confirm(ctx context.Context) error { return f.Check(ctx, f.Found.Problem) }

// Install makes the tables refuse writes, by whichever of their names they come.
func (f Fence) Install(ctx context.Context, tables catalog.Members) (keptName string, err error) {
	return "", f.Conn.Run(ctx, installSQL(tables, f.Log))
}

func installSQL(tables catalog.Members, log pg.Log) string {
	const writes = "BEFORE INSERT OR UPDATE OR DELETE"
	statements := handover.Trigger{
		Purpose: "fence", When: writes + " OR TRUNCATE", ForEach: "STATEMENT",
		Function: function, Argument: log.Quoted(),
	}
	rows := statements
	rows.Purpose, rows.When, rows.ForEach = "fence_row", writes, "ROW"
	return statements.On(tables, log) + rows.On(tables, log)
}

// Admit disables the triggers. Other sessions see them until this transaction commits.
func (f Fence) Admit(ctx context.Context) error {
	return handover.DisableTriggers(ctx, f.Env, function)
}

// Hold has no writers to hold.
func (Fence) Hold() string { return "" }

// Remove drops the triggers.
func (f Fence) Remove(ctx context.Context) error { return handover.DropTriggers(ctx, f.Env, function) }
