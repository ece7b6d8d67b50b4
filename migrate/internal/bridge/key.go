package bridge

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

// key is the columns by which a queue entry finds its row again. They need not be unique, since absorbing passes over
// a row that the log has. In the queue they are a JSON object, which no session's settings can make unreadable.
type key catalog.Columns

// chooseKey prefers columns that are never NULL, and that a row keeps when it moves to another partition.
func chooseKey(t *catalog.Table, src *source.Source) key {
	// A join shows the table's columns under their own names.
	own := func(columns ...*catalog.Column) (k key) {
		for _, c := range columns {
			if c == nil || t.Column(c.Quoted) == nil || src.Column(c.Quoted) == nil {
				return nil
			}
			k = append(k, t.Column(c.Quoted))
		}
		return k
	}
	candidates := []key{own(src.ColumnOf(source.FieldPosition))}
	if src.StreamParts() != nil {
		candidates = append(candidates, own(src.VersionKey()...))
	}
	for _, unique := range t.Keys {
		candidates = append(candidates, own(unique.Columns...))
	}
	candidates = slices.DeleteFunc(candidates, func(k key) bool { return !k.finds() })
	nullable := func(c *catalog.Column) bool { return !c.NotNull }
	if i := slices.IndexFunc(candidates, func(k key) bool { return !slices.ContainsFunc(k, nullable) }); i >= 0 {
		return candidates[i]
	}
	if len(candidates) == 0 {
		return nil
	}
	return candidates[0]
}

// finds reports whether an index serves the key, and whether its values come back from JSON as they went in.
func (k key) finds() bool {
	odd := func(c *catalog.Column) bool {
		return c.Reshaped || c.Kind == catalog.JSON || strings.HasPrefix(c.BaseType, "_") ||
			slices.Contains([]string{"float4", "float8", "interval", "money"}, c.BaseType)
	}
	return slices.ContainsFunc(k, func(c *catalog.Column) bool { return c.Sorted }) && !slices.ContainsFunc(k, odd)
}

func (k key) names() (names []string) {
	for _, c := range k {
		names = append(names, c.Name)
	}
	return names
}

// numbered is a key with its table's number, as the queue has it.
type numbered struct {
	key
	table int
	// Via is a further column, in the table of links.
	Via string
}

// Bare is SQL for a key that has only the number.
func (k numbered) Bare() string { return fmt.Sprintf(`'{"": %d}'::pg_catalog.jsonb`, k.table) }

// Of is SQL for the key of a row.
func (k numbered) Of(row string) string {
	pairs := []string{"''", fmt.Sprint(k.table)}
	for _, c := range k.key {
		value := row + "." + pg.Ident(c.Name)
		if c.BaseType == "timestamptz" {
			value += " AT TIME ZONE 'UTC'"
		}
		pairs = append(pairs, pg.Literal(c.Name), value)
	}
	if k.Via != "" {
		pairs = append(pairs, pg.Literal(k.Via), row+"."+pg.Ident(k.Via)+"::pg_catalog.text")
	}
	return "pg_catalog.jsonb_build_object(" + strings.Join(pairs, ", ") + ")"
}

// Finds is an SQL condition for the rows that have a key. It goes on holding if a column is widened.
func (k key) Finds(row, key string) string {
	var tests []string
	for _, c := range k {
		value := fmt.Sprintf("(%s ->> %s)", key, pg.Literal(c.Name))
		switch {
		case c.Kind == catalog.Integer:
			value += "::bigint"
		case c.BaseType == "timestamptz":
			value += "::timestamp AT TIME ZONE 'UTC'"
		case c.BaseType == "bpchar":
			value += "::bpchar"
		case c.BaseType != "varchar" && c.BaseType != "text":
			value += "::" + c.Type
		}
		tests = append(tests, row+"."+pg.Ident(c.Name)+" = "+value)
	}
	return strings.Join(tests, " AND ")
}
