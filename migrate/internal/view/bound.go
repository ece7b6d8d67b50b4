package view

import (
	"fmt"
	"strings"

	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/pg"
	"github.com/tributary/tributary/migrate/internal/source"
)

// A table's constraints are bound to what they call when they are made. A trigger looks names up when it runs, with
// its caller's search path and rights on schemas. So an expression that names anything outside pg_catalog becomes
// an SQL function, which is bound like a constraint. It stands in the table's schema, which every caller may use.

// function evaluates an expression over some of the table's columns.
type function struct {
	// Name is qualified, and Body sees the columns as $1, $2 and so on.
	Name, Returns, Body string
	Columns             catalog.Columns
}

// call is SQL that calls it with the value of each column.
func (f function) call(value func(*catalog.Column) string) string {
	arguments := make([]string, len(f.Columns))
	for i, c := range f.Columns {
		arguments[i] = value(c)
	}
	return f.Name + "(" + strings.Join(arguments, ", ") + ")"
}

// Signature is its name and the types of its arguments.
func (f function) Signature() string {
	return f.call(func(c *catalog.Column) string { return c.Type })
}

// Guarded is PL/pgSQL that returns the body's value, or NULL if it has none.
func (f function) Guarded() string { return pg.Render(templates, "guarded", f) }

func newFunction(src *source.Source, name, returns, sql string) function {
	f := function{Name: name, Returns: returns, Columns: src.Mentioned(sql)}
	row := make([]string, len(f.Columns))
	for i, c := range f.Columns {
		row[i] = fmt.Sprintf("$%d%s AS %s", i+1, c.Collate, c.Quoted)
	}
	f.Body = "(SELECT " + pg.Enclose(sql) + " FROM " + src.As("(SELECT "+strings.Join(row, ", ")+")") + ")"
	return f
}

// boundPrefix begins the names of one log's bound functions.
func boundPrefix(log pg.Log) string { return fmt.Sprintf("tributary_%x_", log.LockKey("function")) }

// bind makes the functions that the table's expressions need. The server has qualified every name in them that is
// not in pg_catalog, but the user's condition is as he wrote it.
func (d *definition) bind() {
	d.Bound = map[string]function{}
	add := func(sql, returns string) {
		if _, ok := d.Bound[sql]; !ok && sql != "" && (strings.Contains(sql, ".") || sql == d.Condition()) {
			name := pg.Ident(d.Schema, fmt.Sprint(boundPrefix(d.Log), len(d.Bound)+1))
			d.Bound[sql] = newFunction(d.Source, name, returns, sql)
		}
	}
	for _, check := range d.Checks {
		add(check.Condition, "boolean")
	}
	add(d.Condition(), "boolean")

	d.Generators = map[string]function{}
	for _, c := range d.Columns.Where(func(c *catalog.Column) bool { return c.Generated }) {
		add(d.Generation(c), c.Type)
		name := d.Log.Qualify(fmt.Sprint(generatorPrefix, c.Number))
		f := newFunction(d.Source, name, c.Type, d.Generation(c))
		if bound, ok := d.Bound[d.Generation(c)]; ok {
			n := 0
			f.Body = bound.call(func(*catalog.Column) string { n++; return fmt.Sprint("$", n) })
		}
		d.Generators[c.Name] = f
	}
}

// generatorPrefix begins the names of the functions that give an event from Go its generated columns.
const generatorPrefix = "legacy_generate_"

// Generation is a generated column's expression. A cast would cut text short where the table refuses it.
func (d definition) Generation(c *catalog.Column) string {
	if c.Kind == catalog.Text {
		return "(" + c.Fallback + ")::text"
	}
	return "(" + c.Fallback + ")::" + c.Type
}
