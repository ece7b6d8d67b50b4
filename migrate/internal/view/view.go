// Package view is the switch after which a view of the log has the table's name, so that old SQL goes on working.
// The table is kept under another name, behind a fence.
package view

import (
	"context"
	"embed"
	"fmt"

	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/fence"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

//go:embed sql
var files embed.FS

var templates = pg.ParseTemplates(files)

// View is a handover.Switch. It has a row for each event in each of its streams.
type View struct {
	job.Env
	Source *source.Source
}

func (v View) fence() fence.Fence { return fence.Fence{Env: v.Env, Source: v.Source} }

// Confirm repeats the fence's checks and the view's.
func (v View) Confirm(ctx context.Context) error {
	if err := v.fence().Confirm(ctx); err != nil {
		return err
	}
	return v.Check(ctx, v.Found.Problem)
}

// Install fences the table, renames it, and creates the view with exactly the table's grants.
func (v View) Install(ctx context.Context, tables catalog.Members) (keptName string, err error) {
	err = v.Conn.QueryRow(ctx, templates.Text("kept_name"), v.Source.Schema, v.Source.Name).Scan(&keptName)
	if err != nil {
		return "", fmt.Errorf("find a name to keep %s under: %w", v.Source.Origin, err)
	}
	if err := v.fence().Raise(ctx, tables, pg.Ident(v.Source.Schema, keptName)); err != nil {
		return "", err
	}
	frozen, err := v.frozenTypes(ctx)
	if err != nil {
		return "", err
	}
	create, err := createSQL(v.Source, v.Log, keptName, frozen)
	if err == nil {
		// They outlive a log that was dropped.
		err = v.Conn.RunEach(ctx, dropFunctionsSQL(v.Source.Schema, boundPrefix(v.Log)))
	}
	if err == nil {
		err = v.Conn.Run(ctx, create)
	}
	if err != nil {
		return "", err
	}
	return keptName, v.Conn.RunEach(ctx, pg.Render(templates, "grants", v))
}

// Admit opens the kept table.
func (v View) Admit(ctx context.Context) error { return v.fence().Admit(ctx) }

// Hold locks the view. LOCK would also lock the log's tables; this change of nothing locks the view alone.
func (v View) Hold() string { return `ALTER VIEW ` + v.Source.Origin + ` RESET (check_option);` }

// Remove gives the table its name back.
func (v View) Remove(ctx context.Context) error {
	err := v.Conn.RunEach(ctx, dropFunctionsSQL(v.Source.Schema, boundPrefix(v.Log)))
	if err == nil {
		err = v.Conn.Run(ctx, pg.Render(templates, "drop", v))
	}
	if err == nil {
		err = v.Conn.RunEach(ctx, dropFunctionsSQL(string(v.Log.Name), generatorPrefix))
	}
	if sqlstate.Is(err, sqlstate.HasDependents) {
		return fmt.Errorf("%w: something now depends on the view %s (%w); drop it, and create it again afterwards",
			finding.ErrRefused, v.Source.Origin, err)
	}
	if err != nil {
		return err
	}
	return v.fence().Remove(ctx)
}
