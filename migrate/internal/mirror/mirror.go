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
type scope struct{ Rows, Events string }

func (p Pair) sql() statements {
	return statements{
		Log: p.Log, Source: p.Source, Tags: p.Rules.TagsOfRow(p.Log),
		HasRules: len(p.Rules) > 0, HasReturned: p.State.Returned,
	}
}
