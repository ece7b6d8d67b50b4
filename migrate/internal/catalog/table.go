// Package catalog reads what the database says of a table. It changes nothing, and knows nothing of events.
package catalog

import (
	"slices"

	"github.com/tributary/tributary/migrate/internal/pg"
)

// Table is a relation as it was when it was described. Nothing changes it afterwards.
type Table struct {
	Identity
	// OID and Quoted are of the relation to read: the table itself, the table under its kept name, or a preset's join.
	OID    uint32
	Quoted string
	// IsTable is false for a view or a foreign table, whose rows change out of a trigger's sight.
	IsTable bool
	// Inherited tables have children that their keys do not cover.
	Inherited bool
	Columns   Columns
	Keys      []Key
	Checks    []Check

	definition Fingerprint
}

// Identity is the table as the user names it.
type Identity struct {
	Schema, Name string
	// Origin is the qualified SQL name.
	Origin string
}

// As reads a relation under the table's own name, which the user's expressions may use.
func (id Identity) As(relation string) string { return relation + " AS " + pg.Ident(id.Name) }

// StandingFor returns the relation under another table's identity.
func (t Table) StandingFor(id Identity) *Table {
	t.Identity = id
	return &t
}

// Only returns the table without the columns that fail a test.
func (t Table) Only(keep func(*Column) bool) *Table {
	t.Columns = t.Columns.Where(keep)
	return &t
}

// Column returns the column that an expression is, or nil.
func (t *Table) Column(sql string) *Column {
	if i := slices.IndexFunc(t.Columns, func(c *Column) bool { return c.Quoted == sql }); i >= 0 {
		return t.Columns[i]
	}
	return nil
}

// Unique reports whether a key keeps the column's values apart. The column may be nil.
func (t *Table) Unique(c *Column) bool {
	alone := func(k Key) bool { return len(k.Columns) == 1 && k.Columns[0] == c }
	return !t.Inherited && slices.ContainsFunc(t.Keys, alone)
}

// Key is a unique index on plain columns.
type Key struct {
	Name    string
	Columns Columns
}

// Covers reports whether the key has all the columns.
func (k Key) Covers(columns ...*Column) bool {
	return !slices.ContainsFunc(columns, func(c *Column) bool { return !slices.Contains(k.Columns, c) })
}

// Check is a CHECK constraint. Its condition names the schema of everything outside pg_catalog.
type Check struct{ Name, Condition string }

// Column is a row of sql/columns.sql, field by field.
type Column struct {
	Number       int16
	Name, Quoted string
	Kind         Kind
	// Serial columns draw from a sequence.
	Serial bool
	// Sorted columns lead a B-tree index.
	Sorted bool
	// Folded columns take some different strings for equal.
	Folded bool

	// Type has the modifiers, and Collate is a COLLATE clause or empty. BaseType is the name under any domains.
	Type, Collate, BaseType string
	// Length is the bound of a varchar or char, or 0.
	Length int
	// Fallback is the SQL for a row that gives no value: a default, an identity's next value or a generated expression.
	Fallback                     string
	NotNull, Identity, Generated bool
	// Constrained columns are of a domain that can refuse a value.
	Constrained bool
	// Reshaped columns are of a type that JSON may not give back as it was, such as hstore, jsonb[] or a composite.
	Reshaped bool
	// Unnameable columns are of a type in a schema that this role may not use.
	Unnameable bool
}

// Columns is a list of one table's columns. They compare by address.
type Columns []*Column

// Where returns the columns that pass a test.
func (all Columns) Where(keep func(*Column) bool) Columns {
	return slices.DeleteFunc(slices.Clone(all), func(c *Column) bool { return !keep(c) })
}

// Names returns their names, unquoted.
func (all Columns) Names() (names []string) {
	for _, c := range all {
		names = append(names, c.Name)
	}
	return names
}

// Quoted returns their SQL names.
func (all Columns) Quoted() (quoted []string) {
	for _, c := range all {
		quoted = append(quoted, c.Quoted)
	}
	return quoted
}

// Kind is a family of SQL types. Any other type is a kind by its own name.
type Kind string

// The kinds that a mapping tells apart.
const (
	Integer Kind = "integer"
	Numeric Kind = "numeric"
	Enum    Kind = "enum"
	Text    Kind = "text"
	JSON    Kind = "json"
	Bytes   Kind = "bytes"
	UUID    Kind = "uuid"
	Time    Kind = "time"
	Object  Kind = "oid"
)
