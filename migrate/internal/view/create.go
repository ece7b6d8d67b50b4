package view

import (
	"slices"
	"strings"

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
	// Frozen are the types that must stay as they are.
	Frozen []catalog.Type
	// Bound holds functions by their expressions, and Generators by the names of generated columns.
	Bound, Generators map[string]function
}

// createSQL renames the table, and creates the view and its triggers.
func createSQL(src *source.Source, log pg.Log, keptName string, frozen []catalog.Type) (string, error) {
	shown, err := src.Likenesses(log)
	if err != nil {
		return "", err
	}
	d := definition{
		Source: src, Log: log, KeptName: keptName, Kept: pg.Ident(src.Schema, keptName),
		Shown: shown, Position: src.ColumnOf(source.FieldPosition), Frozen: frozen,
	}
	d.bind()
	return pg.Render(templates, "create", d), nil
}

// Value is a column's expression in the view.
func (d definition) Value(l source.Likeness) string {
	if !l.NeedsEvent {
		return l.Value
	}
	value := l.Value
	if generate, ok := d.Generators[l.Name]; ok {
		// Explicit collations would clash here. The function applies them itself.
		shown := func(c *catalog.Column) string {
			return strings.TrimSuffix(d.Shown[slices.Index(d.Columns, c)].Value, c.Collate)
		}
		value = "coalesce(" + shown(l.Column) + ", " + generate.call(shown) + ")::" + l.Type
	}
	return "(SELECT " + value + " FROM " + d.Log.Qualify("events") + " e WHERE e.position = t.position)" + l.Collate
}

// Default is a column's default in the view, or "". Those that are computed also make sure that the triggers will
// fire. Constants stay as they are, since ORMs copy them from the catalog.
func (d definition) Default(c *catalog.Column) string {
	guard := d.Log.Qualify("require_triggers")
	switch {
	case c.Generated:
		return ""
	case c.Identity:
		return guard + "(NULL::" + c.Type + ")"
	case slices.Contains(d.Computed(), c):
		return guard + "(" + c.Fallback + ")"
	}
	return c.Fallback
}

// fillSQL makes the log keep the defaults that an event from Go could not be given afterwards.
func fillSQL(src *source.Source, log pg.Log) string {
	return pg.Render(templates, "fill", filling{log, src.Filled()})
}

type filling struct {
	Log     pg.Log
	Columns catalog.Columns
}

// Body is the source of the trigger.
func (f filling) Body() string { return pg.Render(templates, "fill_row", f) }

// dropFunctionsSQL selects the statements that drop a schema's functions whose names have a prefix.
func dropFunctionsSQL(schema, prefix string) string {
	return pg.Render(templates, "drop_functions", struct{ Schema, Prefix string }{schema, prefix})
}
