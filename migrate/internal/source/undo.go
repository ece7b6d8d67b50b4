package source

import (
	"slices"

	"github.com/tributary/tributary/migrate/internal/catalog"
)

// undo turns a field that is an expression back into its column. The value's SQL is that of a [Likeness].
type undo struct{ expression, column, value string }

// undo knows the preset's expressions, and those for epoch times.
func (src *Source) undo(field Field) (undo, bool) {
	known := presetNamed(src.Preset).undos
	if field == FieldOccurredAt || field == FieldRecordedAt {
		known = slices.Concat(known, epochUndos(src.Columns, "e."+string(field)))
	}
	i := slices.IndexFunc(known, func(u undo) bool { return u.expression == src.Fields[field] })
	if i < 0 {
		return undo{}, false
	}
	return known[i], true
}

// undoes reports whether some field is turned back into the column.
func (src *Source) undoes(c *catalog.Column) bool {
	return slices.ContainsFunc(Fields(), func(field Field) bool {
		u, ok := src.undo(field)
		return ok && u.column == c.Quoted
	})
}
