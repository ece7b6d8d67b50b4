package view

import (
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

// What the templates of the two triggers on INSERT call. They quote every column, since PL/pgSQL reserves words that
// SQL does not.

const newRow = "(SELECT NEW.*)"

// CheckBody is the source of the trigger that holds a row to the table's constraints.
func (d definition) CheckBody() string { return pg.Render(templates, "check_row", d) }

// AppendBody is the source of the trigger that appends it.
func (d definition) AppendBody() string { return pg.Render(templates, "append_row", d) }

// OnRow evaluates an expression over the table for the new row.
func (d definition) OnRow(sql string) string {
	if f, ok := d.Bound[sql]; ok {
		return f.call(func(c *catalog.Column) string { return "NEW." + pg.Ident(c.Name) })
	}
	return "(SELECT " + pg.Enclose(sql) + " FROM " + d.As(newRow) + ")"
}

// Mapped is the new row as an event.
func (d definition) Mapped() string { return d.Project(newRow, "true") }

// Failure is SQL for why the log cannot take a mapped row, or NULL.
func (d definition) Failure() string {
	return source.FirstFailure(slices.Concat(d.SoloChecks(), rowChecks(d.Source)))
}

// Requirement is the condition on rows, on one line.
func (d definition) Requirement() string { return strings.ReplaceAll(d.Condition(), "\n", "") }

// KeysOfOldRows are the keys that rows left out of the log could share with a new one.
func (d definition) KeysOfOldRows() []catalog.Key {
	if d.Condition() == "" {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(d.Keys), func(k catalog.Key) bool { return k.Covers(d.Position) })
}

// VersionConstraint names the key that a repeated version violates.
func (d definition) VersionConstraint() string { return d.keyOn("tags_by_version", d.VersionKey()...) }

// IDConstraint names the key that a repeated id violates.
func (d definition) IDConstraint() string {
	return d.keyOn("events_id_key", d.ColumnOf(source.FieldID))
}

// IDCheckedFirst returns the id's column if the table names its key for a row that repeats both id and version.
func (d definition) IDCheckedFirst() *catalog.Column {
	id := d.ColumnOf(source.FieldID)
	first := slices.IndexFunc(d.Keys, func(k catalog.Key) bool { return k.Covers(id) || k.Covers(d.VersionKey()...) })
	if first < 0 || !d.Keys[first].Covers(id) {
		return nil
	}
	return id
}

// keyOn names the table's key over some columns, or else the log's.
func (d definition) keyOn(logKey string, columns ...*catalog.Column) string {
	if i := slices.IndexFunc(d.Keys, func(k catalog.Key) bool { return k.Covers(columns...) }); i >= 0 {
		return d.Keys[i].Name
	}
	return logKey
}
