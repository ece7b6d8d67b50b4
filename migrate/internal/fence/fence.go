// Package fence is the switch after which the table keeps its name and its rows, and refuses writes.
package fence

import (
	"context"
	"embed"
	"fmt"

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

// Prepare makes the trigger that keeps events off the rows that are left out. It sleeps until the fence is up.
func (f Fence) Prepare(ctx context.Context) error {
	sql := pg.Render(templates, "left_out", newLeftOut(f.Source, f.Log, f.Source.Origin))
	if err := handover.AlterEvents(ctx, f.Env, sql); err != nil {
		return fmt.Errorf("prepare the log: %w", err)
	}
	return nil
}

// Confirm repeats Check.
func (f Fence) Confirm(ctx context.Context) error { return f.Check(ctx, f.Found.Problem) }

// Install makes the tables refuse writes, by whichever of their names they come.
func (f Fence) Install(ctx context.Context, tables catalog.Members) (keptName string, err error) {
	return "", f.Raise(ctx, tables, f.Source.Origin)
}

// Raise is Install for a table that is about to be given an SQL name.
func (f Fence) Raise(ctx context.Context, tables catalog.Members, name string) error {
	sql := installSQL(tables, f.Log)
	if l := newLeftOut(f.Source, f.Log, name); l.Key != nil {
		sql += pg.Render(templates, "left_out_function", l)
	}
	return f.Conn.Run(ctx, sql)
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

// ConfirmRemoval has nothing to lose.
func (Fence) ConfirmRemoval(context.Context) error { return nil }

// Admit disables the triggers. Other sessions see them until this transaction commits.
func (f Fence) Admit(ctx context.Context) error {
	return handover.DisableTriggers(ctx, f.Env, function)
}

// Hold has no writers to hold.
func (Fence) Hold() string { return "" }

// Remove drops the triggers.
func (f Fence) Remove(ctx context.Context) error { return handover.DropTriggers(ctx, f.Env, function) }
