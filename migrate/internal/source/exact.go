package source

import (
	"slices"

	"github.com/tributary/tributary/migrate/internal/catalog"
)

// exact reports whether the column's type alone shows that every value of it comes back as it was.
// Reading such a column back, a payload above all, would be most of the work of checking a row.
func (src *Source) exact(l Likeness) bool {
	if l.Field == "" || l.Column != src.ColumnOf(l.Field) ||
		slices.Contains(src.Extra, l.Name) || src.lossy(l.Column) != "" || src.fills(l.Column) {
		return false
	}
	is := func(types ...string) bool { return slices.Contains(types, l.BaseType) }
	switch l.Field {
	case FieldStream:
		return is("text", "varchar") && src.Prefix == ""
	case FieldType:
		return is("text", "varchar")
	case FieldVersion, FieldPosition:
		return l.Kind == catalog.Integer
	case FieldData, FieldMetadata:
		return is("jsonb", "json", "text", "varchar", "bytea")
	case FieldOccurredAt, FieldRecordedAt:
		return is("timestamptz")
	default:
		return false
	}
}
