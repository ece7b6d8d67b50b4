// Package mirror keeps a table and a log alike. It owns the migration's stored state; it copies rows, compares
// them with their events and repairs the copy; and it gives events back to the table.
package mirror

import (
	"embed"

	"github.com/tributary/tributary/migrate/internal/job"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/rules"
	"github.com/tributary/tributary/migrate/internal/source"
)

//go:embed sql
var files embed.FS

var templates = pg.ParseTemplates(files)

// Pair is a table and the log that mirrors it.
type Pair struct {
	job.Env
	Source *source.Source
	Rules  rules.Set
	State  *State
}

// scope is some legacy rows and the events that should match them, as two subqueries.
type scope struct {
	Rows, Events string
	// parts, if any, hold the same between them, and can be compared side by side.
	parts []scope
	brake pg.Brake
}

// braked has the scope scanned slowly.
func (sc scope) braked(brake pg.Brake) scope {
	sc.brake = brake
	return sc
}

// scanned is the scope for a statement that reads each side once through.
func (sc scope) scanned() scope {
	brake := sc.brake.Shared(2)
	return scope{Rows: brake.On(sc.Rows), Events: brake.On(sc.Events)}
}

func (p Pair) sql() statements {
	return statements{
		Log: p.Log, Source: p.Source, Tags: p.Rules.TagsOfRow(p.Log),
		HasRules: len(p.Rules) > 0, HasReturned: p.State.Returned,
	}
}
