package view

import (
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

// definition is what the templates of the view and its triggers see.
type definition struct {
	*source.Source
	Log pg.Log
	// KeptName is the table's new name, unquoted, and Kept its qualified SQL name.
	KeptName, Kept string
	Shown          []source.Likeness
	// Position is nil if no column is the position.
	Position *catalog.Column
}

// createSQL renames the table, and creates the view and its triggers.
func createSQL(src *source.Source, log pg.Log, keptName string) (string, error) {
	shown, err := src.Likenesses(log)
	if err != nil {
		return "", err
	}
	d := definition{
		Source: src, Log: log, KeptName: keptName, Kept: pg.Ident(src.Schema, keptName),
		Shown: shown, Position: src.ColumnOf(source.FieldPosition),
	}
	return pg.Render(templates, "create", d), nil
}

// Value is a column's expression in the view.
func (d definition) Value(l source.Likeness) string {
	if !l.NeedsEvent {
		return l.Value
	}
	return "(SELECT " + l.Value + " FROM " + d.Log.Qualify("events") + " e WHERE e.position = t.position)" + l.Collate
}
